import Pepcert.Syntax

/-! # The interpolation conditions of sets, and of functions that may have kinks -/

namespace Pepcert
open Lean.Grind
variable {K E : Type} [OrderedField K] [InnerSpace K E]
variable {e : Env K E} {f : E → K} {C : E → Prop} {x y s : E}

theorem StronglyConvexOn.above {μ : K} (hf : StronglyConvexOn μ C f) (hy : C y) :
    ProximalSubgradient C f x s → 0 ≤ f y - f x - ⟪s, y - x⟫ - μ / 2 * ‖y - x‖²
  | ⟨hx, c, lower⟩ => slope_nonneg (b := (c + μ / 2) * ‖y - x‖²) fun t t0 t1 => by
    have t0 := Std.le_of_lt t0
    refine le_of_slack (add_nonneg (slack (hf.2 y x t hy hx t0 t1))
      (slack (lower _ (hf.1 y x t hy hx t0 t1)))) ?_
    clear lower; expand; grind

theorem ConvexOn.below (hf : ConvexOn C f) (hs : ProximalSubgradient C f x s) (y) (hy : C y) :
    f x + ⟪s, y - x⟫ ≤ f y := by
  have := hf.above hy hs; grind

theorem convex_interpolation (μ : Num) (hf : StronglyConvexOn (μ.eval e.num) C f) :
    Meets e (0 ≤ ·) (ProximalSubgradient C f) (ProximalSubgradient C f) f fun p q =>
      .sub (.sub (.sub p.f q.f) (.inner q.g (.sub p.x q.x)))
        (.mul (.div μ (.nat 2)) (.sq (.sub p.x q.x))) := by
  samples hp hq
  exact hf.above hp.1 hq

theorem convex_minimum (C : E → Prop) (f : E → K) :
    Meets e (0 ≤ ·) (ProximalSubgradient C f) (atPoint (MinimizerOn C f)) f fun p q =>
      .sub p.f q.f := by
  samples hp hq
  exact slack (hq.2 _ hp.1)

theorem convex_lipschitz (L : Num) (hf : ConvexOn everywhere f)
    (hL : LipschitzFunction (L.eval e.num) f) :
    Meets e (0 ≤ ·) (ProximalSubgradient everywhere f) (ProximalSubgradient everywhere f) f
      fun p _ => .sub (.num (.pow L 2)) (.sq p.g) := by
  have short (x s) (hs : ProximalSubgradient everywhere f x s) : 0 ≤ L.eval e.num ^ 2 - ‖s‖² := by
    have rise := slack (hf.below hs (x + s) trivial)
    have limit := slack (hL (x + s) x)
    have size := normSq_nonneg s
    rw [show x + s - x = s from ext fun _ => by expand; grind] at rise limit
    by_cases zero : ‖s‖² = 0
    · have := OrderedRing.sq_nonneg (a := L.eval e.num); grind
    refine nonneg_of_mul (c := ‖s‖²) (by grind) (le_of_slack
      (add_nonneg limit (mul_nonneg rise (add_nonneg rise (add_nonneg size size)))) (by grind))
  samples hp hq
  exact short _ _ hp

theorem convex_growth (w : Num) {L} (hw : Inverse (w.eval e.num) L) (hf : ConvexOn everywhere f)
    (hL : QuadraticallyBounded L f) :
    Meets e (0 ≤ ·) (ProximalSubgradient everywhere f) (atPoint (MinimizerOn everywhere f)) f
      fun p q => .sub (.sub (.sub q.f p.f) (.inner p.g (.sub q.x p.x)))
        (.mul (.div w (.nat 2)) (.sq p.g)) := by
  have growth (x s z) (hs : ProximalSubgradient everywhere f x s) (hz : Minimizer f z) :
      0 ≤ f z - f x - ⟪s, z - x⟫ - w.eval e.num / 2 * ‖s‖² := by
    let y := z + w.eval e.num • s
    refine le_of_slack (add_nonneg (slack (hf.below hs y trivial)) (slack (hL y z hz))) ?_
    have := hw.mul; simp only [y]; expand; grind
  samples hp hq
  exact growth _ _ _ hp fun y => hq.2 y trivial

theorem Homogeneous.value (hh : Homogeneous C f) (hf : ConvexOn C f)
    (hs : ProximalSubgradient C f x s) : f x - ⟪s, x⟫ = 0 := by
  have along (t : K) (ht : 0 ≤ t) : f x + (t - 1) * ⟪s, x⟫ ≤ t * f x := by
    have ⟨inside, value⟩ := hh x t hs.1 ht
    have := hf.below hs _ inside
    rw [value, inner_sub, inner_smul] at this; grind
  have := along 0 (by grind); have := along 2 (by grind); grind

theorem support_value (hf : ConvexOn C f) (hh : Homogeneous C f) :
    Meets e (· = 0) (ProximalSubgradient C f) (ProximalSubgradient C f) f fun p _ =>
      .sub p.f (.inner p.g p.x) := by
  samples hp hq
  exact hh.value hf hp

theorem support_greatest (hf : ConvexOn C f) (hh : Homogeneous C f) :
    Meets e (0 ≤ ·) (ProximalSubgradient C f) (ProximalSubgradient C f) f fun p q =>
      .inner (.sub p.g q.g) p.x := by
  samples hp hq
  have below := hf.below hq _ hp.1; have := hh.value hf hp; have := hh.value hf hq
  rw [inner_sub] at below; rw [sub_inner]; grind

theorem secant_lower (μ : Num) {L A} (hf : RestrictedSecant (μ.eval e.num) L f A) :
    Meets e (0 ≤ ·) A (atPoint (Minimizer f)) f fun p q =>
      .sub (.inner p.g (.sub p.x q.x)) (.mul μ (.sq (.sub p.x q.x))) := by
  samples hp hq
  exact slack (hf _ _ _ hp hq).1

theorem secant_upper (L : Num) {μ A} (hf : RestrictedSecant μ (L.eval e.num) f A) :
    Meets e (0 ≤ ·) A (atPoint (Minimizer f)) f fun p q =>
      .sub (.mul (.pow L 2) (.sq (.sub p.x q.x))) (.sq p.g) := by
  samples hp hq
  exact slack (hf _ _ _ hp hq).2

theorem set_normal (C : E → Prop) :
    Meets e (0 ≤ ·) (Normal C) (Normal C) noValues fun p q => .neg (.inner q.g (.sub p.x q.x)) := by
  samples hp hq
  have := hq.2 _ hp.1; grind

theorem set_value (C : E → Prop) : Meets e (· = 0) (Normal C) (Normal C) noValues fun p _ => p.f :=
  ⟨fun _ _ hp _ => hp.2.symm⟩

theorem set_diameter (D : Num) (hC : Diameter (D.eval e.num) C) :
    Meets e (0 ≤ ·) (Normal C) (Normal C) noValues fun p q =>
      .sub (.num (.pow D 2)) (.sq (.sub p.x q.x)) := by
  samples hp hq
  exact slack (hC _ _ hp.1 hq.1)

end Pepcert
