import Pepcert.Algebra

/-! # From minimizers to gradients, subgradients and normals -/

namespace Pepcert
open Lean.Grind
variable {K E : Type} [OrderedField K] [InnerSpace K E]
variable {μ L γ w : K} {f h : E → K} {g : E → E} {C : E → Prop} {x z p s t : E}

/-- `f` lies below a parabola that touches it at `x`, with the slope `s`. -/
def Slope (f : E → K) (x s : E) := ∃ c, ∀ y, f y ≤ f x + ⟪s, y - x⟫ + c * ‖y - x‖²

theorem Curvature.slope (hf : Curvature μ L f g) (x : E) : Slope f x (g x) :=
  ⟨L / 2, fun y => (hf x y).2⟩

theorem Slope.add : Slope f x s → Slope h x t → Slope (fun y => f y + h y) x (s + t)
  | ⟨a, hf⟩, ⟨b, hh⟩ => ⟨a + b, fun y => by have := hf y; have := hh y; rw [add_inner]; grind⟩

theorem Subgradient.proximal (hs : Subgradient C f x s) : ProximalSubgradient C f x s :=
  ⟨hs.1, 0, fun y hy => by have := hs.2 y hy; grind⟩

omit [InnerSpace K E] in
theorem Minimizer.on (hx : Minimizer f x) : MinimizerOn everywhere f x :=
  ⟨trivial, fun y _ => hx y⟩

theorem MinimizerOn.proximal (hx : MinimizerOn C f x) : ProximalSubgradient C f x 0 :=
  ⟨hx.1, 0, fun y hy => by have := hx.2 y hy; rw [zero_inner]; grind⟩

/-- Where `f + h` is least, minus the slope of `f` is a subgradient of `h`. -/
theorem Slope.proximal (hf : Slope f x s) (hx : MinimizerOn C (fun y => f y + h y) x) :
    ProximalSubgradient C h x (-s) :=
  ⟨hx.1, hf.imp fun c upper y hy => by have := upper y; have := hx.2 y hy; rw [neg_inner]; grind⟩

theorem Curvature.gradient (hf : Curvature μ L f g) : ProximalSubgradient everywhere f x s → g x = s
  | ⟨_, c, lower⟩ => by
    have : 0 ≤ -‖g x - s‖² := slope_nonneg (b := (L / 2 + c) * ‖g x - s‖²) fun t _ _ => by
      refine le_of_slack (add_nonneg (slack (lower (x - t • (g x - s)) trivial))
        (slack (hf x (x - t • (g x - s))).2)) ?_
      clear lower; expand; grind
    exact InnerSpace.eq_of_inner_sub _ _ (by have := normSq_nonneg (g x - s); grind)

theorem ConvexSet.normal (hC : ConvexSet C) (hf : Slope f x s) (hx : MinimizerOn C f x) :
    Normal C x (-s) := by
  obtain ⟨c, upper⟩ := hf
  refine ⟨hx.1, fun y hy => ?_⟩
  have : 0 ≤ ⟪s, y - x⟫ := slope_nonneg (b := c * ‖y - x‖²) fun t t0 t1 => by
    refine le_of_slack (add_nonneg (slack (hx.2 _ (hC y x t hy hx.1 (by grind) t1)))
      (slack (upper (t • y + (1 - t) • x)))) ?_
    clear upper t0 t1; expand; grind
  rw [neg_inner]; grind

theorem Normal.zero (hx : C x) (hs : s = 0) : Normal C x s :=
  ⟨hx, fun _ _ => by rw [hs, zero_inner]; exact Std.le_refl _⟩

theorem LinearMinimizer.normal (hp : LinearMinimizer C s p) : Normal C p (-s) :=
  ⟨hp.1, fun y hy => by have := hp.2 y hy; rw [neg_inner, inner_sub]; grind⟩

/-! ## Backward steps. Each goes from `z` to `p = z - γ • s`, for an `s` that belongs to `p`. -/

theorem Inverse.backward (hw : Inverse w γ) (hs : s = w • (z - p)) : p = z - γ • s :=
  ext fun y => by have := hw.mul; rw [hs]; clear hs; expand; grind

theorem Prox.slope (hp : Prox γ C f z p) (hw : Inverse w γ) (hs : s = w • (z - p)) :
    ProximalSubgradient C f p s := by
  refine ⟨hp.1, w / 2, fun y hy => le_of_slack (slack (hp.2 y hy)) ?_⟩
  have half (a : K) : a / (2 * γ) = w / 2 * a := by have := hw.mul; grind
  simp only [hs, half]; clear half hs; expand; grind

theorem Prox.implicit (hp : Prox γ everywhere f z p) (hw : Inverse w γ) (hf : Curvature μ L f g) :
    p = z - γ • g p := hw.backward (hf.gradient (hp.slope hw rfl))

theorem Projection.slope (hp : Projection C z p) (hw : Inverse w γ) (hs : s = w • (z - p))
    (hC : ConvexSet C) : Normal C p s := by
  have normal := hC.normal (s := (2 : K) • (p - z))
    ⟨1, fun y => le_of_slack (Std.le_refl 0) (by clear hs; expand; grind)⟩ hp
  refine ⟨hp.1, fun y hy => le_of_slack
    (mul_nonneg (a := w / 2) (by have := hw.pos; grind) (slack (normal.2 y hy))) ?_⟩
  rw [hs]; clear hs; expand; grind

theorem Resolvent.slope {A : E → E → Prop} (hp : Resolvent γ A z p) (hw : Inverse w γ)
    (hs : s = w • (z - p)) : A p s := by
  obtain ⟨t, ht, rfl⟩ := hp
  rwa [show s = t from ext fun y => by have := hw.mul; rw [hs]; clear hs; expand; grind]

end Pepcert
