/-! # Definitions

To believe an exported theorem, read its statement and these. All the rest is proof. -/

namespace Pepcert
open Lean.Grind

/-- A linearly ordered field, such as the rational or the real numbers. -/
class OrderedField (K : Type) extends
  Field K, LE K, LT K, Std.LawfulOrderLT K, Std.IsLinearOrder K, OrderedRing K

attribute [scoped instance] Semiring.natCast Ring.intCast

/-- What the proofs use of an inner product space over `K`, of any dimension. -/
class InnerSpace (K : outParam Type) [OrderedField K] (E : Type) extends
    Zero E, Add E, Sub E, Neg E, SMul K E where
  inner : E → E → K
  inner_comm : ∀ x y, inner x y = inner y x
  zero_inner : ∀ z, inner 0 z = 0
  add_inner : ∀ x y z, inner (x + y) z = inner x z + inner y z
  sub_inner : ∀ x y z, inner (x - y) z = inner x z - inner y z
  neg_inner : ∀ x z, inner (-x) z = -inner x z
  smul_inner : ∀ (c : K) x z, inner (c • x) z = c * inner x z
  inner_self_nonneg : ∀ x, 0 ≤ inner x x
  eq_of_inner_sub : ∀ x y, inner (x - y) (x - y) = 0 → x = y

scoped notation "⟪" x ", " y "⟫" => InnerSpace.inner x y
scoped notation "‖" x "‖²" => InnerSpace.inner x x

variable {K E : Type} [OrderedField K] [InnerSpace K E]
variable (μ L γ : K) (C : E → Prop) (f : E → K) (g T : E → E) (A : E → E → Prop)

/-! A set `C` is a predicate. A function `f` on `C` counts as infinite outside it.
`A x s` says that `s` is an output of the set-valued operator `A` at `x`. -/

def everywhere (_ : E) := True
def graph (x s : E) := T x = s
def sum (q : Nat → K) : Nat → K | 0 => 0 | n + 1 => sum q n + q n

/-! ## Steps -/

def Minimizer (x : E) := ∀ y, f x ≤ f y
def MinimizerOn (x : E) := C x ∧ ∀ y, C y → f x ≤ f y
def Prox (z p : E) := MinimizerOn C (fun y => f y + ‖y - z‖² / (2 * γ)) p
def Projection (z p : E) := MinimizerOn C (fun y => ‖y - z‖²) p
def LinearMinimizer (d p : E) := MinimizerOn C (fun y => ⟪d, y⟫) p
def Resolvent (z p : E) := ∃ s, A p s ∧ p + γ • s = z
def Normal (x s : E) := C x ∧ ∀ y, C y → ⟪s, y - x⟫ ≤ 0
def Subgradient (x s : E) := C x ∧ ∀ y, C y → f x + ⟪s, y - x⟫ ≤ f y
def ProximalSubgradient (x s : E) :=
  C x ∧ ∃ c, ∀ y, C y → f x + ⟪s, y - x⟫ - c * ‖y - x‖² ≤ f y

/-! ## Smooth functions: `g` is the gradient of `f` -/

def Curvature := ∀ x y,
  f x + ⟪g x, y - x⟫ + μ / 2 * ‖y - x‖² ≤ f y ∧ f y ≤ f x + ⟪g x, y - x⟫ + L / 2 * ‖y - x‖²
abbrev SmoothStronglyConvex := Curvature μ L f g
abbrev SmoothConvex := Curvature 0 L f g
abbrev Smooth := Curvature (-L) L f g
def BoundedGradient := ∀ x, ‖g x‖² ≤ L ^ 2
def Lojasiewicz := ∀ x z, Minimizer f z → 2 * μ * (f x - f z) ≤ ‖g x‖²

/-! ## Sets, and functions that may have kinks -/

def ConvexSet := ∀ x y (t : K), C x → C y → 0 ≤ t → t ≤ 1 → C (t • x + (1 - t) • y)
def Diameter := ∀ x y, C x → C y → ‖x - y‖² ≤ L ^ 2
def StronglyConvexOn := ConvexSet C ∧ ∀ x y t, C x → C y → 0 ≤ t → t ≤ 1 →
  f (t • x + (1 - t) • y) ≤ t * f x + (1 - t) * f y - μ / 2 * t * (1 - t) * ‖x - y‖²
abbrev ConvexOn := StronglyConvexOn 0 C f
abbrev WeaklyConvexOn := StronglyConvexOn (-μ) C f
def LipschitzFunction := ∀ x y, (f x - f y) ^ 2 ≤ L ^ 2 * ‖x - y‖²
def Homogeneous := ∀ x (t : K), C x → 0 ≤ t → C (t • x) ∧ f (t • x) = t * f x
def QuadraticallyBounded := ∀ x z, Minimizer f z → f x - f z ≤ L / 2 * ‖x - z‖²
def RestrictedSecant := ∀ x s z, A x s → Minimizer f z →
  μ * ‖x - z‖² ≤ ⟪s, x - z⟫ ∧ ‖s‖² ≤ L ^ 2 * ‖x - z‖²

/-! ## Operators -/

def StronglyMonotone := ∀ x s y t, A x s → A y t → μ * ‖x - y‖² ≤ ⟪s - t, x - y⟫
abbrev Monotone := StronglyMonotone 0 A
def Lipschitz := ∀ x y, ‖T x - T y‖² ≤ L ^ 2 * ‖x - y‖²
def Cocoercive := ∀ x y, μ * ‖T x - T y‖² ≤ ⟪T x - T y, x - y⟫

/-! ## Linear operators and quadratics: what has an adjoint is linear -/

def Adjoint (T' : E → E) := ∀ x y, ⟪T x, y⟫ = ⟪x, T' y⟫
def NormAtMost := ∀ x, ‖T x‖² ≤ L ^ 2 * ‖x‖²
def SkewSymmetric := Adjoint T fun y => -T y
def Symmetric := Adjoint T T ∧ ∀ x, μ * ‖x‖² ≤ ⟪T x, x⟫ ∧ ⟪T x, x⟫ ≤ L * ‖x‖²
def Quadratic := ∃ H b c, Symmetric μ L H ∧
  ∀ x, f x = ⟪H x, x⟫ / 2 + ⟪b, x⟫ + c ∧ g x = H x + b

end Pepcert
