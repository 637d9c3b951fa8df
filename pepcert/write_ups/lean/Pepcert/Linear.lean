import Pepcert.Syntax

/-! # The interpolation conditions of linear operators and quadratics

A matrix of conditions is semidefinite if the condition holds at each combination of samples. -/

namespace Pepcert
open Lean.Grind
variable {K E : Type} [OrderedField K] [InnerSpace K E]
variable {e : Env K E} {T T' g : E → E} {f : E → K} {μ L : K} {x y s t : E}

theorem Adjoint.symm (h : Adjoint T T') : Adjoint T' T := fun x y => by
  rw [inner_comm, ← h, inner_comm]

/-- Pairs of a point and its image are closed under linear combinations. -/
def Closed (R : E → E → Prop) :=
  R 0 0 ∧ ∀ (c : K) x s y t, R x s → R y t → R (c • x + y) (c • s + t)

theorem Adjoint.closed (h : Adjoint T T') : Closed (graph T) := by
  refine ⟨ext fun z => by rw [h, zero_inner, zero_inner], ?_⟩
  rintro c x _ y _ rfl rfl
  exact ext fun z => by simp only [h _ _, add_inner, smul_inner]

/-- The sample `c p + q`. -/
def Sample.axpy (c : Num) (p q : Sample) : Sample :=
  ⟨.add (.smul c p.x) q.x, .add (.smul c p.g) q.g, .num (.nat 0)⟩

theorem Closed.zero {R} (h : Closed R) : Sample.Of e R noValues ⟨.zero, .zero, .num (.nat 0)⟩ :=
  ⟨h.1, rfl⟩

theorem Closed.axpy {R} (h : Closed R) (c) (p : Sample) {q : Sample} (hp : p.Of e R noValues)
    (hq : q.Of e R noValues) : (p.axpy c q).Of e R noValues := ⟨h.2 _ _ _ _ _ hp.1 hq.1, rfl⟩

theorem Meets.along {R condition} {p : Sample} (h : Meets e (0 ≤ ·) R R noValues condition)
    (hp : p.Of e R noValues) : Nonneg e (condition p p) := h.at p p hp hp

theorem linear_adjoint (h : Adjoint T T') :
    Meets e (· = 0) (graph T) (graph T') noValues fun p q =>
      .sub (.inner p.g q.x) (.inner p.x q.g) := by
  samples hp hq
  rw [← hp, ← hq, h]; grind

theorem linear_symmetry (h : Symmetric μ L T) :
    Meets e (· = 0) (graph T) (graph T) noValues fun p q =>
      .sub (.inner p.x q.g) (.inner q.x p.g) := by
  samples hp hq
  rw [← hp, ← hq, ← h.1, inner_comm]; grind

theorem linear_skew (h : SkewSymmetric T) :
    Meets e (· = 0) (graph T) (graph T) noValues fun p q =>
      .add (.inner p.x q.g) (.inner q.x p.g) := by
  samples hp hq
  rw [← hp, ← hq, inner_comm, h, inner_neg]; grind

theorem linear_norm (L : Num) (h : NormAtMost (L.eval e.num) T) :
    Meets e (0 ≤ ·) (graph T) (graph T) noValues fun p _ =>
      .sub (.mul (.pow L 2) (.sq p.x)) (.sq p.g) := by
  samples hp hq
  rw [← hp]; exact slack (h _)

theorem NormAtMost.adjoint {w} (hL : NormAtMost L T) (hw : Inverse w L) (h : Adjoint T T') :
    NormAtMost L T' := fun y => by
  have square := OrderedRing.sq_nonneg (a := w)
  refine le_of_slack (add_nonneg (mul_nonneg square (slack (hL (T' y))))
    (normSq_nonneg (L • y - w • T (T' y)))) ?_
  have one := hw.mul; have turned := h (T' y) y
  rw [inner_comm] at turned; clear square; expand at turned ⊢; grind

theorem Symmetric.spectrum {w} (h : Symmetric μ L T) (hw : Inverse w (L - μ)) (x : E) :
    0 ≤ ⟪L • x - T x, T x - μ • x⟫ := by
  have linear (a b : K) (z) : ⟪T (a • x - b • T x), z⟫ = a * ⟪T x, z⟫ - b * ⟪T (T x), z⟫ := by
    simp only [h.1 _ z, sub_inner, smul_inner]
  refine le_of_slack (mul_nonneg (Std.le_of_lt hw.pos) (add_nonneg
    (slack (h.2 (L • x - (1 : K) • T x)).1) (slack (h.2 (μ • x - (1 : K) • T x)).2))) ?_
  have one := hw.mul; have turned := h.1 (T x) x
  simp only [linear]; clear linear; expand at turned ⊢; grind

theorem linear_spectrum (μ L : Num) {w} (hw : Inverse w (L.eval e.num - μ.eval e.num))
    (h : Symmetric (μ.eval e.num) (L.eval e.num) T) :
    Meets e (0 ≤ ·) (graph T) (graph T) noValues fun p _ =>
      .inner (.sub (.smul L p.x) p.g) (.sub p.g (.smul μ p.x)) := by
  samples hp hq
  rw [← hp]; exact h.spectrum hw _

/-! ## Quadratics: the differences of samples are samples of the Hessian -/

def hessian (g : E → E) (x : E) : E := g x - g 0

theorem Quadratic.parts (h : Quadratic μ L f g) : Symmetric μ L (hessian g) ∧
    ∀ x y, hessian g (x - y) = g x - g y ∧ f x - f y = ⟪g x + g y, x - y⟫ / 2 := by
  obtain ⟨H, b, c, symmetric, formulas⟩ := h
  have same : hessian g = H := funext fun x => ext fun z => by
    simp only [hessian, (formulas _).2, sub_inner, add_inner, symmetric.1 _ z, zero_inner]; grind
  refine ⟨same ▸ symmetric, fun x y => ⟨ext fun z => ?_, ?_⟩⟩
  · simp only [same, (formulas _).2, sub_inner, add_inner, symmetric.1 _ z]; grind
  · have turned := symmetric.1 x y
    simp only [(formulas _).1, (formulas _).2]; clear formulas same; expand at turned ⊢; grind

theorem Quadratic.curvature (h : Quadratic μ L f g) : Curvature μ L f g := fun x y => by
  have ⟨slope, value⟩ := h.parts.2 y x
  have bounds := h.parts.1.2 (y - x)
  rw [slope, sub_inner (g y)] at bounds; rw [add_inner] at value; grind

def Sample.less (p o : Sample) : Sample := ⟨.sub p.x o.x, .sub p.g o.g, .num (.nat 0)⟩

theorem Quadratic.less (h : Quadratic μ L f g) (p o : Sample) (hp : p.Of e (graph g) f)
    (ho : o.Of e (graph g) f) : (p.less o).Of e (graph (hessian g)) noValues :=
  ⟨(h.parts.2 _ _).1.trans (by rw [hp.1, ho.1]; rfl), rfl⟩

theorem quadratic_value (h : Quadratic μ L f g) :
    Meets e (· = 0) (graph g) (graph g) f fun p q =>
      .sub (.sub p.f q.f) (.mul (.div (.nat 1) (.nat 2)) (.inner (.add p.g q.g) (.sub p.x q.x))) := by
  samples hp hq
  rw [← hp, ← hq, (h.parts.2 _ _).2]; grind

end Pepcert
