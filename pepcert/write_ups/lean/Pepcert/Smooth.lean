import Pepcert.Syntax

/-! # The interpolation conditions of smooth functions -/

namespace Pepcert
open Lean.Grind
variable {K E : Type} [OrderedField K] [InnerSpace K E]
variable {e : Env K E} {f : E → K} {g : E → E}

theorem Curvature.cocoercive {μ L w : K} (hf : Curvature μ L f g) (hw : w * (L - μ) = 1) (x y : E) :
    0 ≤ f x - f y - ⟪g y, x - y⟫ - μ / 2 * ‖x - y‖² - w / 2 * ‖g x - g y - μ • (x - y)‖² := by
  let z := x - w • (g x - g y - μ • (x - y))
  refine le_of_slack (add_nonneg (slack (hf y z).1) (slack (hf x z).2)) ?_
  simp only [z]; expand; grind

theorem smooth_interpolation (μ w : Num) {L} (hw : Inverse (w.eval e.num) (L - μ.eval e.num))
    (hf : Curvature (μ.eval e.num) L f g) :
    Meets e (0 ≤ ·) (graph g) (graph g) f fun p q =>
      .sub (.sub (.sub (.sub p.f q.f) (.inner q.g (.sub p.x q.x)))
        (.mul (.div μ (.nat 2)) (.sq (.sub p.x q.x))))
        (.mul (.div w (.nat 2)) (.sq (.sub (.sub p.g q.g) (.smul μ (.sub p.x q.x))))) := by
  samples hp hq
  rw [← hp, ← hq]; exact hf.cocoercive hw.mul _ _

theorem smooth_minimum (w : Num) {μ L} (hw : Inverse (w.eval e.num) L) (hf : Curvature μ L f g) :
    Meets e (0 ≤ ·) (graph g) (atPoint (Minimizer f)) f fun p q =>
      .sub (.sub p.f q.f) (.mul (.div w (.nat 2)) (.sq p.g)) := by
  have descent (x z) (hz : Minimizer f z) : 0 ≤ f x - f z - w.eval e.num / 2 * ‖g x‖² := by
    let y := x - w.eval e.num • g x
    refine le_of_slack (add_nonneg (slack (hz y)) (slack (hf x y).2)) ?_
    have := hw.mul; simp only [y]; expand; grind
  samples hp hq
  rw [← hp]; exact descent _ _ hq

theorem smooth_bounded (M : Num) (hg : BoundedGradient (M.eval e.num) g) (f : E → K) :
    Meets e (0 ≤ ·) (graph g) (graph g) f fun p _ => .sub (.num (.pow M 2)) (.sq p.g) := by
  samples hp hq
  rw [← hp]; exact slack (hg _)

theorem smooth_lojasiewicz (μ : Num) (hf : Lojasiewicz (μ.eval e.num) f g) :
    Meets e (0 ≤ ·) (graph g) (atPoint (Minimizer f)) f fun p q =>
      .sub (.sq p.g) (.mul (.mul (.nat 2) μ) (.sub p.f q.f)) := by
  samples hp hq
  rw [← hp]; exact slack (hf _ _ hq)

end Pepcert
