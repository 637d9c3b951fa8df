import Pepcert.Syntax

/-! # The interpolation conditions of operators -/

namespace Pepcert
open Lean.Grind
variable {K E : Type} [OrderedField K] [InnerSpace K E]
variable {e : Env K E} {T : E → E} {A : E → E → Prop}

theorem operator_monotone (μ : Num) (hA : StronglyMonotone (μ.eval e.num) A) :
    Meets e (0 ≤ ·) A A noValues fun p q =>
      .sub (.inner (.sub p.g q.g) (.sub p.x q.x)) (.mul μ (.sq (.sub p.x q.x))) := by
  samples hp hq
  exact slack (hA _ _ _ _ hp hq)

theorem operator_lipschitz (L : Num) (hT : Lipschitz (L.eval e.num) T) :
    Meets e (0 ≤ ·) (graph T) (graph T) noValues fun p q =>
      .sub (.mul (.pow L 2) (.sq (.sub p.x q.x))) (.sq (.sub p.g q.g)) := by
  samples hp hq
  rw [← hp, ← hq]; exact slack (hT _ _)

theorem operator_cocoercive (β : Num) (hT : Cocoercive (β.eval e.num) T) :
    Meets e (0 ≤ ·) (graph T) (graph T) noValues fun p q =>
      .sub (.inner (.sub p.g q.g) (.sub p.x q.x)) (.mul β (.sq (.sub p.g q.g))) := by
  samples hp hq
  rw [← hp, ← hq]; exact slack (hT _ _)

end Pepcert
