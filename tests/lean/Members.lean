import Pepcert.Algebra

/-! # A member of each class on the rational line, so that no exported statement is empty -/

open Pepcert Lean.Grind

instance : OrderedField Rat := {}

instance line : InnerSpace Rat Rat where
  inner x y := x * y
  smul c x := c * x
  inner_comm := by grind
  zero_inner := by grind
  add_inner := by grind
  sub_inner := by grind
  neg_inner := by grind
  smul_inner c x z := Rat.mul_assoc c x z
  inner_self_nonneg x := by have := OrderedRing.sq_nonneg (a := x); grind
  eq_of_inner_sub := by grind

theorem inner_eq (x y : Rat) : ⟪x, y⟫ = x * y := rfl
theorem smul_eq (c x : Rat) : c • x = c * x := rfl
theorem square (x : Rat) : 0 ≤ x * x := InnerSpace.inner_self_nonneg x

/-- Write the goal in plain rational arithmetic. -/
macro "plainly" : tactic => `(tactic| simp only [inner_eq, smul_eq, everywhere, graph] at *)

def parabola (x : Rat) := x * x / 2
def same (x : Rat) := x
def vee (x : Rat) := if 0 ≤ x then x else -x
def clip (x : Rat) := if x ≤ -1 then -1 else if x ≤ 1 then x else 1
def huber (x : Rat) := clip x * x - clip x * clip x / 2
def segment (x : Rat) := 0 ≤ x ∧ x ≤ 1
def nothing (_ : Rat) : Rat := 0

variable {μ L : Rat}

/-! ## The parabola, and its gradient as an operator -/

theorem scaled (h : μ ≤ L) (x : Rat) : μ * (x * x) ≤ L * (x * x) := by
  have := mul_nonneg (slack h) (square x); grind

theorem parabola_least : Minimizer parabola 0 := fun y => by have := square y; grind [parabola]

theorem parabola_least_only {z} (h : Minimizer parabola z) : z = 0 := by
  have := h 0; have := square z
  have : z * z = 0 := by grind [parabola]
  grind

theorem parabola_curvature (h : μ ≤ 1 ∧ 1 ≤ L) : Curvature μ L parabola same := fun x y => by
  have := scaled h.1 (y - x); have := scaled h.2 (y - x)
  plainly; simp only [parabola, same]; grind

theorem parabola_convex (h : μ ≤ 1) : StronglyConvexOn μ everywhere parabola :=
  ⟨fun _ _ _ _ _ _ _ => trivial, fun x y t _ _ t0 t1 => by
    have := mul_nonneg (mul_nonneg t0 (slack t1)) (slack (scaled h (x - y)))
    plainly; simp only [parabola]; grind⟩

theorem parabola_subgradient {x s : Rat} (h : s = x) : Subgradient everywhere parabola x s :=
  ⟨trivial, fun y _ => by have := square (y - x); rw [h]; plainly; simp only [parabola]; grind⟩

theorem parabola_proximal {x s : Rat} (h : s = x) : ProximalSubgradient everywhere parabola x s :=
  ⟨trivial, 0, fun y hy => by have := (parabola_subgradient h).2 y hy; grind⟩

theorem parabola_prox : Prox 1 everywhere parabola 1 (1 / 2) :=
  ⟨trivial, fun y _ => by have := square (y - 1 / 2); plainly; simp only [parabola]; grind⟩

theorem parabola_lojasiewicz : Lojasiewicz 1 parabola same := fun x z hz => by
  rw [parabola_least_only hz]; plainly; simp only [parabola, same]; grind

theorem parabola_bounded : QuadraticallyBounded 1 parabola := fun x z hz => by
  rw [parabola_least_only hz]; plainly; simp only [parabola]; grind

theorem parabola_secant : RestrictedSecant (1 / 2) 1 parabola (graph same) := by
  rintro x _ z rfl hz
  have := square x; rw [parabola_least_only hz]; plainly; simp only [same]; grind

theorem same_monotone (h : μ ≤ 1) : StronglyMonotone μ (graph same) := by
  rintro x _ y _ rfl rfl
  have := scaled h (x - y); plainly; simp only [same]; grind

theorem same_lipschitz : Lipschitz 1 same := fun x y => by plainly; simp only [same]; grind

theorem same_cocoercive (h : μ ≤ 1) : Cocoercive μ same := fun x y => by
  have := scaled h (x - y); plainly; simp only [same]; grind

theorem same_resolvent : Resolvent 1 (graph same) 1 (1 / 2) := ⟨_, rfl, by decide +kernel⟩
theorem same_adjoint : Adjoint same same := fun _ _ => rfl
theorem same_norm : NormAtMost 1 same := fun x => by plainly; simp only [same]; grind

theorem same_symmetric : Symmetric 0 1 same :=
  ⟨same_adjoint, fun x => by have := square x; plainly; simp only [same]; grind⟩

theorem parabola_quadratic : Quadratic 0 1 parabola same :=
  ⟨same, 0, 0, same_symmetric, fun x => by plainly; simp only [parabola, same]; grind⟩

/-! ## The absolute value, Huber's function, a segment, and the line's one skew operator -/

theorem vee_least : Minimizer vee 0 := fun y => by grind [vee]

theorem vee_convex : ConvexOn everywhere vee :=
  ⟨fun _ _ _ _ _ _ _ => trivial, fun x y t _ _ t0 t1 => by
    have above (s : Rat) (hs : 0 ≤ s) (z) : s * z ≤ s * vee z ∧ -(s * z) ≤ s * vee z := by
      have := mul_nonneg hs (b := vee z - z) (by grind [vee])
      have := mul_nonneg hs (b := vee z + z) (by grind [vee])
      grind
    have hx := above t t0 x; have hy := above _ (slack t1) y
    clear above; plainly; rw [vee]; grind⟩

theorem vee_lipschitz : LipschitzFunction 1 vee := fun x y => by
  have := @mul_nonneg Rat _ x (-y); have := @mul_nonneg Rat _ (-x) y
  plainly; simp only [vee]; split <;> split <;> grind

theorem vee_homogeneous : Homogeneous everywhere vee := fun x t _ ht => ⟨trivial, by
  have := @mul_nonneg Rat _ t x; have := @mul_nonneg Rat _ t (-x)
  plainly; simp only [vee]; split <;> split <;> grind⟩

theorem vee_subgradient {x : Rat} (h : 0 ≤ x) : Subgradient everywhere vee x 1 :=
  ⟨trivial, fun y _ => by plainly; grind [vee]⟩

theorem huber_above (x y : Rat) : 0 ≤ (clip y - clip x) * (y - clip y) := by
  have := @mul_nonneg Rat _ (clip y - clip x) (y - clip y)
  have := @mul_nonneg Rat _ (clip x - clip y) (clip y - y)
  have : -1 ≤ clip x ∧ clip x ≤ 1 := by grind [clip]
  generalize clip x = c at *; grind [clip]

theorem huber_smooth : SmoothConvex 1 huber clip := fun x y => by
  have := huber_above x y; have := huber_above y x
  have := square (clip y - clip x); have := square (y - x - clip y + clip x)
  plainly; simp only [huber]; grind

theorem huber_least : Minimizer huber 0 := fun y => by
  have := (huber_smooth 0 y).1
  rw [show clip 0 = 0 by decide +kernel] at this; plainly; grind

theorem clip_bounded : BoundedGradient 1 clip := fun x => by
  have := @mul_nonneg Rat _ (1 - clip x) (1 + clip x) (by grind [clip]) (by grind [clip])
  plainly; grind

theorem segment_convex : ConvexSet segment := fun x y t hx hy t0 t1 => by
  have := mul_nonneg t0 hx.1; have := mul_nonneg t0 (slack hx.2)
  have := mul_nonneg (slack t1) hy.1; have := mul_nonneg (slack t1) (slack hy.2)
  plainly; simp only [segment]; grind

theorem segment_diameter : Diameter 1 segment := fun x y ⟨_, _⟩ ⟨_, _⟩ => by
  have := @mul_nonneg Rat _ (1 - x + y) (1 + x - y) (by grind) (by grind)
  plainly; grind

theorem segment_projection : Projection segment (-1) 0 :=
  ⟨by grind [segment], fun y ⟨_, _⟩ => by have := square y; plainly; grind⟩

theorem nothing_skew : SkewSymmetric nothing := fun x y => by plainly; simp only [nothing]; grind
theorem nothing_norm : NormAtMost 1 nothing := fun x => by
  have := square x; plainly; simp only [nothing]; grind

theorem everywhere_least {f : Rat → Rat} {x} (h : Minimizer f x) : MinimizerOn everywhere f x :=
  ⟨trivial, fun y _ => h y⟩
