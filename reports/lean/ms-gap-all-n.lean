/- A proof from pepcert, for Lean 4.33 with no library: `lean FILE` checks it.
Read the definitions, which come first, and the statement of `theorem bound`, which comes last. -/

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

/-! # Inner products and inequalities -/

namespace Pepcert
open Lean.Grind
variable {K E : Type} [OrderedField K] [InnerSpace K E]

export InnerSpace (inner_comm zero_inner add_inner sub_inner neg_inner smul_inner)

theorem inner_zero (z : E) : ⟪z, 0⟫ = 0 := by rw [inner_comm, zero_inner]
theorem inner_add (x y z : E) : ⟪z, x + y⟫ = ⟪z, x⟫ + ⟪z, y⟫ := by
  simp only [inner_comm z, add_inner]
theorem inner_sub (x y z : E) : ⟪z, x - y⟫ = ⟪z, x⟫ - ⟪z, y⟫ := by
  simp only [inner_comm z, sub_inner]
theorem inner_neg (x z : E) : ⟪z, -x⟫ = -⟪z, x⟫ := by simp only [inner_comm z, neg_inner]
theorem inner_smul (c : K) (x z : E) : ⟪z, c • x⟫ = c * ⟪z, x⟫ := by
  simp only [inner_comm z, smul_inner]
theorem normSq_nonneg (x : E) : 0 ≤ ‖x‖² := InnerSpace.inner_self_nonneg x

/-- Multiply out all inner products. -/
macro "expand" loc:(Lean.Parser.Tactic.location)? : tactic =>
  `(tactic| (simp only [zero_inner, add_inner, sub_inner, neg_inner, smul_inner,
      inner_zero, inner_add, inner_sub, inner_neg, inner_smul] $[$loc]?
             try simp only [inner_comm] $[$loc]?))

theorem le_of_slack {a b s : K} (h : 0 ≤ s) (e : b - a = s) : a ≤ b := by grind
theorem slack {a b : K} (h : a ≤ b) : 0 ≤ b - a := by grind
theorem add_nonneg {a b : K} (ha : 0 ≤ a) (hb : 0 ≤ b) : 0 ≤ a + b := by grind
theorem mul_nonneg {a b : K} (ha : 0 ≤ a) (hb : 0 ≤ b) : 0 ≤ a * b := OrderedRing.mul_nonneg ha hb
theorem div_nonneg {a b : K} (ha : 0 ≤ a) (hb : 0 ≤ b) : 0 ≤ a / b := by
  rw [Field.div_eq_mul_inv]; exact mul_nonneg ha (Field.IsOrdered.inv_nonneg_iff.2 hb)
theorem nonneg_of_mul {c a : K} (hc : 0 < c) (h : 0 ≤ c * a) : 0 ≤ a := by
  have := OrderedRing.mul_neg_of_pos_of_neg (b := a) hc; grind

/-- A one-sided derivative at a minimum is not negative. No limit is needed. -/
theorem slope_nonneg {a b : K} (h : ∀ t, 0 < t → t ≤ 1 → 0 ≤ t * (a + t * b)) : 0 ≤ a := by
  apply Classical.byContradiction; intro ha
  have h1 := h 1 (by grind) (by grind)
  have hb : 0 < b := by grind
  obtain ⟨t, ht⟩ : ∃ t, b * t = -a / 2 := ⟨-a / 2 * b⁻¹, by
    have := Field.mul_inv_cancel (a := b) (by grind); grind⟩
  have t0 : 0 ≤ t := nonneg_of_mul hb (by grind)
  have t1 : 0 ≤ 1 - t := nonneg_of_mul hb (by grind)
  have tp : 0 < t := by have : t ≠ 0 := by grind
                        grind
  have := nonneg_of_mul tp (h t tp (by grind))
  grind

theorem ext {x y : E} (h : ∀ z, ⟪x, z⟫ = ⟪y, z⟫) : x = y :=
  InnerSpace.eq_of_inner_sub _ _ (by rw [sub_inner, h]; grind)

/-- The proofs use this in place of a division. -/
structure Inverse (w a : K) : Prop where
  pos : 0 < w
  mul : w * a = 1

/-- Some member of a list is below a bound, if whatever is below all members is. -/
theorem exists_below {l : List K} {b : K} (ne : l ≠ []) (h : ∀ t, (∀ q ∈ l, t ≤ q) → t ≤ b) :
    ∃ q ∈ l, q ≤ b := by
  suffices ∃ t ∈ l, ∀ q ∈ l, t ≤ q from this.imp fun t ht => ⟨ht.1, h t ht.2⟩
  clear h
  induction l with
  | nil => contradiction
  | cons a l ih =>
    by_cases empty : l = []
    · exact ⟨a, by simp [empty]⟩
    have ⟨t, mem, least⟩ := ih empty
    rcases Std.le_total (a := a) (b := t) with le | le
    · exact ⟨a, by simp, List.forall_mem_cons.2 ⟨Std.le_refl a, fun q hq => Std.le_trans le (least q hq)⟩⟩
    · exact ⟨t, by simp [mem], List.forall_mem_cons.2 ⟨le, least⟩⟩

end Pepcert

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

/-! # Expressions as data

A checker computes with these trees. Each evaluates, by unfolding alone, to what a statement says. -/

namespace Pepcert
open Lean.Grind
variable {K E : Type} [OrderedField K] [InnerSpace K E]

/-- The numbers, vectors and function values that the leaves of a tree stand for. -/
structure Env (K E : Type) where
  num : Nat → K
  vec : Nat → E
  val : Nat → K

inductive Divisor | var (i : Nat) | nat (n : Nat) | mul (a b : Divisor) | pow (a : Divisor) (n : Nat)

inductive Num
  | var (i : Nat) | nat (n : Nat) | neg (a : Num) | add (a b : Num) | sub (a b : Num)
  | mul (a b : Num) | div (a : Num) (b : Divisor) | pow (a : Num) (n : Nat)

inductive Vec
  | var (i : Nat) | zero | neg (x : Vec) | add (x y : Vec) | sub (x y : Vec) | smul (c : Num) (x : Vec)

inductive Expr
  | val (i : Nat) | num (c : Num) | neg (s : Expr) | add (s t : Expr) | sub (s t : Expr)
  | mul (c : Num) (s : Expr) | inner (x y : Vec)

abbrev Expr.sq (x : Vec) : Expr := .inner x x

def Divisor.eval (c : Nat → K) : Divisor → K
  | var i => c i | nat n => OfNat.ofNat n | mul a b => a.eval c * b.eval c | pow a n => a.eval c ^ n

def Num.eval (c : Nat → K) : Num → K
  | var i => c i | nat n => OfNat.ofNat n | neg a => -a.eval c | add a b => a.eval c + b.eval c
  | sub a b => a.eval c - b.eval c | mul a b => a.eval c * b.eval c
  | div a b => a.eval c / b.eval c | pow a n => a.eval c ^ n

def Vec.eval (e : Env K E) : Vec → E
  | var i => e.vec i | zero => 0 | neg x => -x.eval e | add x y => x.eval e + y.eval e
  | sub x y => x.eval e - y.eval e | smul c x => c.eval e.num • x.eval e

def Expr.eval (e : Env K E) : Expr → K
  | val i => e.val i | num c => c.eval e.num | neg s => -s.eval e | add s t => s.eval e + t.eval e
  | sub s t => s.eval e - t.eval e | mul c s => c.eval e.num * s.eval e
  | inner x y => ⟪x.eval e, y.eval e⟫

/-- Each of these vectors equals its tree. A tree may use the vectors that are listed after it. -/
def Defines (e : Env K E) : List (Nat × Vec) → Prop
  | [] => True
  | (i, x) :: steps => e.vec i = x.eval e ∧ Defines e steps

/-! ## Known inequalities and equalities -/

structure Holds (e : Env K E) (relation : K → Prop) (s : Expr) : Prop where
  out : relation (s.eval e)

abbrev Nonneg (e : Env K E) := Holds e (0 ≤ ·)
abbrev Null (e : Env K E) := Holds e (· = 0)

variable {e : Env K E} {s t : Expr}

theorem Holds.le (e : Env K E) (s t : Expr) (h : s.eval e ≤ t.eval e) : Nonneg e (.sub t s) :=
  ⟨slack h⟩
theorem Holds.eq (e : Env K E) (s t : Expr) (h : s.eval e = t.eval e) : Null e (.sub t s) :=
  ⟨by simp only [Expr.eval]; grind⟩
theorem Holds.nat (e : Env K E) (n : Nat) : Nonneg e (.num (.nat n)) :=
  ⟨OrderedRing.ofNat_nonneg n⟩
theorem Holds.sq (e : Env K E) (x : Vec) : Nonneg e (.sq x) := ⟨normSq_nonneg _⟩
theorem Holds.add (hs : Nonneg e s) (ht : Nonneg e t) : Nonneg e (.add s t) :=
  ⟨add_nonneg hs.out ht.out⟩
theorem Holds.weigh (w : Num) (hw : 0 ≤ w.eval e.num) (h : Nonneg e s) : Nonneg e (.mul w s) :=
  ⟨mul_nonneg hw h.out⟩
theorem Holds.times (w : Num) (h : Null e s) : Nonneg e (.mul w s) :=
  ⟨by simp only [Expr.eval, h.out]; grind⟩

/-! ## Conditions on samples -/

structure Sample where
  x : Vec
  g : Vec
  f : Expr

/-- `R` relates the sample's point to its gradient, and its value is that of `f`. -/
def Sample.Of (e : Env K E) (R : E → E → Prop) (f : E → K) (p : Sample) : Prop :=
  R (p.x.eval e) (p.g.eval e) ∧ f (p.x.eval e) = p.f.eval e

/-- The condition holds for any sample of `R` and any sample of `S`. -/
structure Meets (e : Env K E) (relation : K → Prop) (R S : E → E → Prop) (f : E → K)
    (condition : Sample → Sample → Expr) : Prop where
  out : ∀ p q, p.Of e R f → q.Of e S f → relation ((condition p q).eval e)

theorem Meets.at {relation R S f condition} (h : Meets e relation R S f condition) (p q)
    (hp : p.Of e R f) (hq : q.Of e S f) : Holds e relation (condition p q) := ⟨h.out p q hp hq⟩

/-- For samples that are known to be minimizers. -/
abbrev atPoint (P : E → Prop) (x _ : E) : Prop := P x

/-- The values of an operator or of a set. -/
abbrev noValues (_ : E) : K := 0

/-- Turn a goal `Meets ...` into one on the points, gradients and values of two samples. -/
macro "samples" hp:ident hq:ident : tactic =>
  `(tactic| (refine ⟨fun p q ⟨$hp, fp⟩ ⟨$hq, fq⟩ => ?_⟩
             simp only [Expr.eval, Vec.eval, Num.eval, Divisor.eval, ← fp, ← fq]
             clear fp fq))

end Pepcert

/-! # Integers and fractions that the kernel computes with quickly

Here and in the checkers, inner loops use recursors, which unfold much faster than recursion. -/

noncomputable section
namespace Pepcert
open Lean.Grind
variable {K E : Type} [OrderedField K] [InnerSpace K E]

attribute [local simp] Ring.intCast_add Ring.intCast_mul Ring.intCast_neg Ring.intCast_zero
  Ring.intCast_one Ring.intCast_natCast

def isZero (a : Int) : Bool := a.rec (fun n => Nat.beq n 0) fun _ => false

def diff (m n : Nat) : Int := (Nat.ble n m).rec (.negSucc (Nat.sub (Nat.sub n m) 1)) (.ofNat (Nat.sub m n))

def iadd (a b : Int) : Int :=
  a.rec (fun m => b.rec (fun n => .ofNat (Nat.add m n)) fun n => diff m (Nat.succ n))
    fun m => b.rec (fun n => diff n (Nat.succ m)) fun n => .negSucc (Nat.succ (Nat.add m n))

def imul (a b : Int) : Int :=
  a.rec (fun m => b.rec (fun n => .ofNat (Nat.mul m n)) fun n => diff 0 (Nat.mul m (Nat.succ n)))
    fun m => b.rec (fun n => diff 0 (Nat.mul (Nat.succ m) n)) fun n => .ofNat (Nat.mul m.succ n.succ)

def iabs (a : Int) : Nat := a.rec (fun n => n) Nat.succ

theorem diff_eq (m n) : diff m n = m - n := by
  cases h : Nat.ble n m <;> simp only [diff, h] <;> simp [← Bool.not_eq_true] at h ⊢ <;> omega
@[simp] theorem iadd_eq (a b) : iadd a b = a + b := by
  cases a <;> cases b <;> simp [iadd, diff_eq] <;> omega
@[simp] theorem imul_eq (a b) : imul a b = a * b := by
  cases a <;> cases b <;> simp only [imul, diff_eq] <;> simp [Int.negSucc_eq] <;> grind
@[simp] theorem iabs_eq (a) : iabs a = a.natAbs := by cases a <;> rfl
@[simp] theorem isZero_eq (a) : isZero a = decide (a = 0) := by rcases a with (_ | _) | _ <;> rfl

theorem cast_nonneg {a : Int} (h : 0 ≤ a) : (0 : K) ≤ a := OrderedRing.nonneg_intCast_of_nonneg a h

theorem natCast_pos {n : Nat} (h : n ≠ 0) : (0 : K) < n := OrderedRing.pos_natCast_of_pos n (by omega)

open Field.NormNum (ofRat ofRat_neg)

theorem den_mul (q : Rat) : (q.den : K) * ofRat q = q.num := by
  have := Field.mul_inv_cancel (a := (q.den : K)) (by have := natCast_pos (K := K) q.den_nz; grind)
  simp only [ofRat, Field.div_eq_mul_inv]; grind

theorem ofRat_nonneg {q : Rat} (h : 0 ≤ q) : (0 : K) ≤ ofRat q :=
  nonneg_of_mul (natCast_pos q.den_nz) (den_mul (K := K) q ▸ cast_nonneg (Rat.num_nonneg.2 h))

@[simp] theorem ofRat_zero : (ofRat 0 : K) = 0 := (Field.NormNum.ofNat_eq 0).symm
@[simp] theorem ofRat_one : (ofRat 1 : K) = 1 := (Field.NormNum.ofNat_eq 1).symm

/-- A fraction that is never reduced. A product in `Rat` costs the kernel over 100 unfoldings. -/
structure Frac where
  num : Int
  den : Nat

def Frac.eval (K) [OrderedField K] (q : Frac) : K := q.num * (q.den : K)⁻¹
def Frac.mul (p q : Frac) : Frac := ⟨imul p.1 q.1, Nat.mul p.2 q.2⟩
def Frac.of (q : Rat) : Frac := ⟨q.num, q.den⟩
def Frac.isZero (q : Frac) : Bool := (Pepcert.isZero q.1).rec (Nat.beq q.2 0) true
def zero : Frac := ⟨.ofNat 0, 1⟩
def one : Frac := ⟨.ofNat 1, 1⟩
def minus : Frac := ⟨.negSucc 0, 1⟩

@[simp] theorem Frac.eval_mul (p q : Frac) : (p.mul q).eval K = p.eval K * q.eval K := by
  simp only [eval, mul, imul_eq, Nat.mul_eq, Ring.intCast_mul, Semiring.natCast_mul, Field.inv_mul]
  generalize (p.den : K)⁻¹ = a; generalize (q.den : K)⁻¹ = b; grind
@[simp] theorem Frac.eval_of (q) : (Frac.of q).eval K = ofRat q := (Field.div_eq_mul_inv ..).symm
@[simp] theorem eval_zero : zero.eval K = 0 := (Frac.eval_of 0).trans ofRat_zero
@[simp] theorem eval_one : one.eval K = 1 := (Frac.eval_of 1).trans ofRat_one
@[simp] theorem eval_minus : minus.eval K = -1 :=
  (Frac.eval_of (-1)).trans (by rw [ofRat_neg, ofRat_one])

theorem Frac.isZero_iff (q : Frac) : q.isZero ↔ q.num = 0 ∨ q.den = 0 := by
  by_cases h : q.num = 0 <;> simp [isZero, h]

theorem Frac.eval_of_isZero {q : Frac} (h : q.isZero) : q.eval K = 0 := by
  rcases q.isZero_iff.1 h with h | h <;>
    simp [eval, h, Semiring.natCast_zero, Field.inv_zero, Semiring.zero_mul, Semiring.mul_zero]

/-- The numerator of `q` over the denominator `D`. -/
def Frac.over (q : Frac) (D : Nat) : Int := imul q.1 (.ofNat (Nat.div D q.2))

theorem Frac.cast_over (q : Frac) {D} (h : q.den ∣ D) (ne : D ≠ 0) : (q.over D : K) = D * q.eval K := by
  obtain ⟨m, rfl⟩ := h
  have ne : q.den ≠ 0 := Nat.ne_zero_of_mul_ne_zero_left ne
  have inv := Field.mul_inv_cancel (a := (q.den : K)) (by have := natCast_pos (K := K) ne; grind)
  have : Nat.div (q.den * m) q.den = m := Nat.mul_div_cancel_left m (by omega)
  simp only [over, eval, this, imul_eq, Int.ofNat_eq_natCast, Ring.intCast_mul, Ring.intCast_natCast,
    Semiring.natCast_mul]
  generalize (q.den : K)⁻¹ = a at inv; clear this; grind

end Pepcert
end

/-! # Polynomials in several variables, reduced by known relations -/

noncomputable section
namespace Pepcert
open Lean.Grind
variable {K E : Type} [OrderedField K] [InnerSpace K E]

variable {c : Nat → K}

def Frac.add (p q : Frac) : Frac :=
  let D := Nat.lcm p.2 q.2
  (Nat.beq D 0).rec ⟨iadd (p.over D) (q.over D), D⟩ ((Nat.beq p.2 0).rec p q)

theorem Frac.eval_add (p q : Frac) : (p.add q).eval K = p.eval K + q.eval K := by
  have vanishes {r : Frac} (h : r.den = 0) := eval_of_isZero (K := K) (r.isZero_iff.2 (.inr h))
  cases h : Nat.beq (Nat.lcm p.2 q.2) 0 <;> simp only [add, h]
  · have ne := Nat.ne_of_beq_eq_false h
    rw [eval, iadd_eq, Ring.intCast_add, p.cast_over (Nat.dvd_lcm_left ..) ne,
      q.cast_over (Nat.dvd_lcm_right ..) ne]
    have := natCast_pos (K := K) ne
    generalize ((Nat.lcm p.2 q.2 : Nat) : K) = D at this
    have := Field.mul_inv_cancel (a := D) (by grind)
    clear vanishes h ne; grind
  · have either := Nat.lcm_eq_zero_iff.1 (Nat.eq_of_beq_eq_true h)
    cases hp : Nat.beq p.2 0 <;> dsimp only
    · rw [vanishes (either.resolve_left (Nat.ne_of_beq_eq_false hp)), Semiring.add_zero]
    · rw [vanishes (Nat.eq_of_beq_eq_true hp)]; clear vanishes; grind

/-! ## Monomials: sorted lists of variables, with repetition -/

abbrev Mon := List Nat

def Mon.eval (c : Nat → K) : Mon → K | [] => 1 | i :: m => c i * eval c m

def Mon.mul (m : Mon) : Mon → Mon :=
  m.rec (fun n => n) fun i m go n =>
    n.rec (i :: m) fun j n rest => (Nat.ble i j).rec (j :: rest) (i :: go (j :: n))

def Mon.same (m : Mon) : Mon → Bool :=
  m.rec (fun n => n.rec true fun _ _ _ => false) fun i _ go n =>
    n.rec false fun j n _ => (Nat.beq i j).rec false (go n)

def Mon.without (v : Nat) (m : Mon) : Mon := m.rec [] fun i m rest => (Nat.beq i v).rec (i :: rest) m

theorem Mon.eval_mul (m n : Mon) : (m.mul n).eval c = m.eval c * n.eval c := by
  induction m generalizing n with
  | nil => exact (Semiring.one_mul _).symm
  | cons i m hm =>
    induction n with
    | nil => exact (Semiring.mul_one _).symm
    | cons j n hn =>
      show eval c ((Nat.ble i j).rec (j :: mul (i :: m) n) (i :: mul m (j :: n))) = _
      cases Nat.ble i j <;> simp only [eval, hm, hn] <;> clear hm hn <;> grind

theorem Mon.eq_of_same : ∀ {m n : Mon}, m.same n → m = n
  | [], [], _ => rfl
  | i :: m, j :: n, h => by
    cases e : Nat.beq i j <;> simp only [same, e] at h
    · cases h
    · rw [Nat.eq_of_beq_eq_true e, eq_of_same (m := m) (n := n) h]

/-! ## Polynomials -/

/-- The key has the exponents as its digits. It only guides the search, so nothing is proved of it. -/
structure Term where
  key : Nat
  mon : Mon
  c : Frac

abbrev Poly := List Term

def Term.eval (c : Nat → K) (t : Term) : K := t.c.eval K * t.mon.eval c
def Term.mul (s t : Term) : Term := ⟨Nat.add s.1 t.1, s.2.mul t.2, s.3.mul t.3⟩
def Term.power (v m : Nat) : Term := ⟨Nat.shiftLeft m (Nat.mul 8 v), List.replicate m v, one⟩

def Poly.eval (c : Nat → K) : Poly → K | [] => 0 | t :: p => t.eval c + eval c p
def Poly.const (q : Frac) : Poly := q.isZero.rec [⟨0, [], q⟩] []
def Poly.var (v : Nat) : Poly := [.power v 1]

def Poly.add (p : Poly) : Poly → Poly :=
  p.rec (fun q => q) fun s p go q => q.rec (s :: p) fun t q rest =>
    (Nat.ble s.1 t.1).rec (t :: rest) <|
      Bool.rec (s :: go (t :: q)) ((s.3.add t.3).isZero.rec (⟨s.1, s.2, s.3.add t.3⟩ :: go q) (go q))
        ((Nat.beq s.1 t.1).rec false (s.2.same t.2))

def Poly.scale (s : Term) (p : Poly) : Poly := p.rec [] fun t _ rest => s.mul t :: rest
def Poly.mul (p q : Poly) : Poly := p.rec [] fun s _ rest => (q.scale s).add rest
def Poly.neg (p : Poly) : Poly := p.scale ⟨0, [], minus⟩
def Poly.pow (p : Poly) (n : Nat) : Poly := n.rec [⟨0, [], one⟩] fun _ rest => p.mul rest

theorem Term.eval_mul (s t : Term) : (s.mul t).eval c = s.eval c * t.eval c := by
  simp only [eval, mul, Frac.eval_mul, Mon.eval_mul]; grind

theorem Term.eval_power (v m) : (power v m).eval c = c v ^ m := by
  simp only [eval, power, eval_one, Semiring.one_mul]
  induction m <;> simp only [List.replicate, Mon.eval, Semiring.pow_zero, Semiring.pow_succ, *]
  exact CommSemiring.mul_comm ..

@[simp] theorem Poly.eval_const (q) : (const q).eval c = q.eval K := by
  cases h : q.isZero <;> simp only [const, h, eval, Term.eval, Mon.eval]
  · grind
  · exact (Frac.eval_of_isZero h).symm

@[simp] theorem Poly.eval_var (v) : (var v).eval c = c v := by
  simp only [var, eval, Term.eval_power]; grind

@[simp] theorem Poly.eval_add (p q : Poly) : (p.add q).eval c = p.eval c + q.eval c := by
  induction p generalizing q with
  | nil => show eval c q = 0 + _; grind
  | cons s p hp =>
    induction q with
    | nil => exact (Semiring.add_zero _).symm
    | cons t q hq =>
      show eval c ((Nat.ble s.1 t.1).rec (t :: add (s :: p) q) <| Bool.rec (s :: add p (t :: q))
        ((s.3.add t.3).isZero.rec (⟨s.1, s.2, s.3.add t.3⟩ :: add p q) (add p q))
        ((Nat.beq s.1 t.1).rec false (s.2.same t.2))) = _
      have sum := Frac.eval_add (K := K) s.3 t.3
      have vanishes := @Frac.eval_of_isZero K _ (s.3.add t.3)
      have same := @Mon.eq_of_same s.2 t.2
      generalize (s.3.add t.3).isZero = a, s.2.same t.2 = b at vanishes same
      cases Nat.ble s.1 t.1 <;> cases Nat.beq s.1 t.1 <;> cases a <;> cases b <;>
        simp only [eval, hp, hq, Term.eval] <;> clear hp hq <;> grind

@[simp] theorem Poly.eval_scale (s) (p : Poly) : (p.scale s).eval c = s.eval c * p.eval c := by
  induction p with
  | nil => exact (Semiring.mul_zero _).symm
  | cons t p ih => show eval c (s.mul t :: scale s p) = _; simp only [eval, ih, Term.eval_mul]; grind

@[simp] theorem Poly.eval_mul (p q : Poly) : (p.mul q).eval c = p.eval c * q.eval c := by
  induction p with
  | nil => exact (Semiring.zero_mul _).symm
  | cons s p ih => show eval c ((q.scale s).add (mul p q)) = _; simp [eval, ih]; grind

@[simp] theorem Poly.eval_neg (p : Poly) : p.neg.eval c = -p.eval c := by
  simp [neg, Term.eval, Mon.eval]; grind

@[simp] theorem Poly.eval_pow (p : Poly) (n) : (p.pow n).eval c = p.eval c ^ n := by
  induction n with
  | zero => show eval c [_] = _; simp [eval, Term.eval, Mon.eval]; grind
  | succ n ih =>
    show eval c (p.mul (p.pow n)) = _
    rw [eval_mul, ih, Semiring.pow_succ, CommSemiring.mul_comm]

/-! ## Pseudo-division -/

/-- The relation `a * v ^ m = b`, where `a` is not 0. -/
structure Rule where
  (v m : Nat)
  (a b : Poly)

def Rule.Valid (c : Nat → K) (r : Rule) := r.a.eval c ≠ 0 ∧ r.a.eval c * c r.v ^ r.m = r.b.eval c

def Term.over (v m : Nat) (t : Term) : Term :=
  ⟨Nat.sub t.1 (power v m).1, m.rec t.2 fun _ rest => rest.without v, t.3⟩

def Term.has (v m : Nat) (t : Term) : Bool :=
  (Nat.ble m (Nat.land (Nat.shiftRight t.1 (Nat.mul 8 v)) 255)).rec false
    (((power v m).2.mul (t.over v m).2).same t.2)

def Poly.quotient (v m : Nat) (p : Poly) : Poly :=
  p.rec [] fun t _ rest => (t.has v m).rec rest (t.over v m :: rest)

def Poly.remainder (v m : Nat) (p : Poly) : Poly :=
  p.rec [] fun t _ rest => (t.has v m).rec (t :: rest) rest

theorem Poly.division (v m) (p : Poly) :
    p.eval c = c v ^ m * (p.quotient v m).eval c + (p.remainder v m).eval c := by
  induction p with
  | nil => show (0 : K) = _ * 0 + 0; grind
  | cons t p ih =>
    show _ = _ * eval c ((t.has v m).rec (quotient v m p) (t.over v m :: quotient v m p))
      + eval c ((t.has v m).rec (t :: remainder v m p) (remainder v m p))
    cases h : t.has v m <;> simp only [eval, ih]
    · grind
    have same : ((Term.power v m).2.mul (t.over v m).2).same t.2 := by
      unfold Term.has at h; generalize Nat.ble _ _ = b at h; cases b; cases h; exact h
    have whole : t.eval c = ((Term.power v m).mul (t.over v m)).eval c := by
      simp only [Term.eval, Term.mul, Mon.eq_of_same same]
      simp only [Term.power, Term.over, Frac.eval_mul, eval_one, Semiring.one_mul]
    rw [whole, Term.eval_mul, Term.eval_power]; generalize c v ^ m = x; clear whole same h ih; grind

def Rule.reduce (r : Rule) (fuel : Nat) : Poly → Poly :=
  fuel.rec (fun p => p) fun _ go p => (p.quotient r.v r.m).rec p fun _ _ _ =>
    go ((r.b.mul (p.quotient r.v r.m)).add (r.a.mul (p.remainder r.v r.m)))

theorem Rule.Valid.reduce {r : Rule} (hr : r.Valid c) (fuel p) (h : (r.reduce fuel p).eval c = 0) :
    p.eval c = 0 := by
  induction fuel generalizing p with
  | zero => exact h
  | succ fuel ih =>
    have parts := p.division (c := c) r.v r.m
    simp only [Rule.reduce] at h ih
    generalize p.quotient r.v r.m = q at h parts
    cases q with
    | nil => exact h
    | cons t q =>
      have := ih _ h
      rw [Poly.eval_add, Poly.eval_mul, Poly.eval_mul, ← hr.2] at this
      refine (Field.of_mul_eq_zero ?_).resolve_left hr.1
      rw [parts]; generalize c r.v ^ r.m = x at this; clear h ih parts; grind

/-- Whether nothing is left, once each rule in turn has removed its power. -/
def vanishes (rules : List Rule) : Poly → Bool :=
  rules.rec (fun p => p.isEmpty) fun r _ go p => p.rec true fun _ _ _ => go (r.reduce 200 p)

theorem vanishes_sound {rules p} (valid : ∀ r ∈ rules, r.Valid c) (h : vanishes rules p) :
    p.eval c = 0 := by
  induction rules generalizing p with
  | nil => cases p; rfl; cases h
  | cons r rules ih =>
    have ⟨own, others⟩ := List.forall_mem_cons.1 valid
    cases p; rfl; exact own.reduce 200 _ (ih others h)

end Pepcert
end

/-! # The checker of identities whose coefficients are formulas -/

noncomputable section
namespace Pepcert
open Lean.Grind
variable {K E : Type} [OrderedField K] [InnerSpace K E]

variable {e : Env K E}
set_option linter.unusedSectionVars false

/-! ## Formulas as polynomials. Variable `2 i` is number `i`, and variable `2 i + 1` is its inverse. -/

def withInverses (c : Nat → K) (i : Nat) : K := if i % 2 = 0 then c (i / 2) else (c (i / 2))⁻¹

@[simp] theorem withInverses_even (c : Nat → K) (i) : withInverses c (2 * i) = c i := by
  simp [withInverses]
@[simp] theorem withInverses_odd (c : Nat → K) (i) : withInverses c (2 * i + 1) = (c i)⁻¹ := by
  simp [withInverses, show (2 * i + 1) / 2 = i by omega]

def Divisor.poly (d : Divisor) : Poly :=
  d.rec (fun i => .var (2 * i + 1)) (fun n => .const ⟨.ofNat 1, n⟩) (fun _ _ a b => a.mul b)
    fun _ n a => a.pow n

def Num.poly (c : Num) : Poly :=
  c.rec (fun i => .var (2 * i)) (fun n => .const ⟨.ofNat n, 1⟩) (fun _ a => a.neg)
    (fun _ _ a b => a.add b) (fun _ _ a b => a.add b.neg) (fun _ _ a b => a.mul b)
    (fun _ d a => d.poly.mul a) fun _ n a => a.pow n

@[simp] theorem Divisor.eval_poly (c : Nat → K) (d : Divisor) :
    d.poly.eval (withInverses c) = (d.eval c)⁻¹ := by
  induction d with
  | var i => simp [poly, eval]
  | nat n =>
    simp [poly, eval, Frac.eval, Semiring.ofNat_eq_natCast n, Ring.intCast_one, Semiring.one_mul]
  | mul a b ha hb => exact (Poly.eval_mul a.poly b.poly).trans (by rw [ha, hb, eval, Field.inv_mul])
  | pow a n ha =>
    refine (Poly.eval_pow a.poly n).trans ?_
    rw [ha, eval]
    induction n <;> simp [Semiring.pow_zero, Semiring.pow_succ, Field.inv_one, Field.inv_mul, *]

@[simp] theorem Num.eval_poly (c : Nat → K) (a : Num) : a.poly.eval (withInverses c) = a.eval c := by
  induction a with
  | nat n =>
    simp [poly, eval, Frac.eval, Semiring.ofNat_eq_natCast n, Ring.intCast_natCast,
      Semiring.natCast_one, Field.inv_one, Semiring.mul_one]
  | div a d ha =>
    refine (Poly.eval_mul d.poly a.poly).trans ?_
    rw [ha, d.eval_poly, eval, Field.div_eq_mul_inv, CommSemiring.mul_comm]
  | _ => simp_all [poly, eval, Ring.sub_eq_add_neg]

/-! ## Sums of terms, each a polynomial times the thing that its key names -/

abbrev Terms := List ((Nat × Nat) × Poly)

def Terms.total (e : Env K E) (a : Nat × Nat → K) : Terms → K
  | [] => 0
  | (i, p) :: ts => p.eval (withInverses e.num) * a i + total e a ts

def Terms.put (i : Nat × Nat) (p : Poly) (ts : Terms) : Terms :=
  ts.rec [(i, p)] fun t ts rest =>
    Bool.rec (t :: rest) ((i, p.add t.2) :: ts) ((Nat.beq i.1 t.1.1).rec false (Nat.beq i.2 t.1.2))

/-- Add `p` times the vector `xs` to `ts`, under new keys. -/
def Terms.merge (key : Nat → Nat × Nat) (p : Poly) (ts xs : Terms) : Terms :=
  xs.rec ts fun x _ rest => rest.put (key x.1.1) (p.mul x.2)

theorem Terms.total_put (a i p) (ts : Terms) :
    (put i p ts).total e a = p.eval (withInverses e.num) * a i + ts.total e a := by
  induction ts with
  | nil => rfl
  | cons t ts ih =>
    show total e a (Bool.rec (t :: put i p ts) ((i, p.add t.2) :: ts)
      ((Nat.beq i.1 t.1.1).rec false (Nat.beq i.2 t.1.2))) = _
    cases h : Nat.beq i.1 t.1.1 <;> cases h' : Nat.beq i.2 t.1.2 <;> simp only [total, ih, Poly.eval_add]
    case true.true =>
      rw [show i = t.1 from Prod.ext (Nat.eq_of_beq_eq_true h) (Nat.eq_of_beq_eq_true h')]; grind
    all_goals grind

theorem Terms.total_merge (a key p ts) (xs : Terms) : (merge key p ts xs).total e a =
    p.eval (withInverses e.num) * xs.total e (fun i => a (key i.1)) + ts.total e a := by
  induction xs with
  | nil => show total e a ts = _ * 0 + _; grind
  | cons x xs ih =>
    refine (total_put a _ _ (merge key p ts xs)).trans ?_
    simp only [ih, total, Poly.eval_mul]; grind

/-! ## Vectors, multiplied out -/

def Terms.Is (e : Env K E) (xs : Terms) (x : E) := ∀ z, xs.total e (fun i => ⟪e.vec i.1, z⟫) = ⟪x, z⟫

def Vec.terms (table : Nat → Terms) (x : Vec) : Terms :=
  let axpy (p : Poly) (xs ys : Terms) := Terms.merge (·, 0) p ys xs
  x.rec table [] (fun _ x => axpy (.const minus) x []) (fun _ _ x y => axpy (.const one) y x)
    (fun _ _ x y => axpy (.const minus) y x) fun c _ x => axpy c.poly x []

theorem Vec.terms_is {table} (ht : ∀ i, Terms.Is e (table i) (e.vec i)) (x : Vec) :
    (x.terms table).Is e (x.eval e) := by
  intro z
  induction x with
  | var i => exact ht i z
  | zero => exact (zero_inner z).symm
  | _ =>
    simp_all [terms, eval, Terms.total_merge, Terms.total, neg_inner, add_inner, sub_inner,
      smul_inner] <;> grind

def substitution (steps : List (Nat × Vec)) : Nat → Terms :=
  steps.rec (fun i => [((i, 0), .const one)]) fun step _ table i =>
    (Nat.beq i step.1).rec (table i) (step.2.terms table)

theorem substitution_is {steps} (hs : Defines e steps) (i) : (substitution steps i).Is e (e.vec i) := by
  induction steps generalizing i with
  | nil => intro z; simp [substitution, Terms.total]; grind
  | cons step steps ih =>
    unfold substitution; dsimp only; cases h : Nat.beq i step.1
    · exact ih hs.2 i
    · rw [Nat.eq_of_beq_eq_true h, hs.1]; exact step.2.terms_is (ih hs.2)

/-! ## Expressions, multiplied out -/

def named (e : Env K E) : Nat × Nat → K
  | (0, 0) => 1
  | (i + 1, 0) => e.val i
  | (i, j + 1) => ⟪e.vec i, e.vec j⟫

def pair (i j : Nat) : Nat × Nat := (Nat.ble i j).rec (j, Nat.succ i) (i, Nat.succ j)

theorem named_pair (i j) : named e (pair i j) = ⟪e.vec j, e.vec i⟫ := by
  unfold pair; cases Nat.ble i j <;> simp only [named, inner_comm]

def Terms.cross (p : Poly) (ys ts xs : Terms) : Terms :=
  xs.rec ts fun x _ rest => merge (pair x.1.1) (p.mul x.2) rest ys

/-- Add `p * s` to a sum of terms. -/
def Expr.terms (table : Nat → Terms) (s : Expr) : Poly → Terms → Terms :=
  s.rec (fun i p ts => ts.put (i + 1, 0) p) (fun c p ts => ts.put (0, 0) (p.mul c.poly))
    (fun _ s p => s p.neg) (fun _ _ s t p ts => s p (t p ts)) (fun _ _ s t p ts => s p (t p.neg ts))
    (fun c _ s p => s (p.mul c.poly))
    fun x y p ts => p.rec ts fun _ _ _ => Terms.cross p (y.terms table) ts (x.terms table)

theorem Expr.total_terms {table} (ht : ∀ i, Terms.Is e (table i) (e.vec i)) (s : Expr) (p ts) :
    (s.terms table p ts).total e (named e) =
      p.eval (withInverses e.num) * s.eval e + ts.total e (named e) := by
  induction s generalizing p ts with
  | inner x y =>
    cases p with
    | nil => show ts.total e _ = 0 * _ + _; grind
    | cons t p =>
    show (Terms.cross (t :: p) _ _ _).total e _ = _
    rw [eval, ← x.terms_is ht]
    induction x.terms table with
    | nil => show ts.total e _ = _ * 0 + _; grind
    | cons x xs ih =>
      refine (Terms.total_merge _ _ _ (Terms.cross _ _ ts xs) _).trans ?_
      simp only [ih, named_pair, y.terms_is ht _, Terms.total, Poly.eval_mul, inner_comm (y.eval e)]
      clear ih ht; grind
  | _ => simp_all [terms, eval, Terms.total_put, named] <;> grind

/-! ## Signs -/

structure Sign (e : Env K E) (strict : Bool) (a : Num) : Prop where
  nonneg : 0 ≤ a.eval e.num
  pos : strict → 0 < a.eval e.num

variable {s t : Bool} {a b : Num}

theorem Sign.le (a b : Num) (h : a.eval e.num ≤ b.eval e.num) : Sign e false (.sub b a) :=
  ⟨slack h, nofun⟩
theorem Sign.lt (a b : Num) (h : a.eval e.num < b.eval e.num) : Sign e true (.sub b a) := by
  constructor <;> simp only [Num.eval] <;> grind
theorem Sign.nat (n : Nat) : Sign e (n != 0) (.nat n) :=
  ⟨OrderedRing.ofNat_nonneg n, fun h => by
    rw [Num.eval, Semiring.ofNat_eq_natCast n]; exact natCast_pos (by simpa using h)⟩
theorem Sign.sq (a : Num) : Sign e false (.pow a 2) := ⟨OrderedRing.sq_nonneg, nofun⟩
theorem Sign.add (ha : Sign e s a) (hb : Sign e t b) : Sign e (s || t) (.add a b) := by
  cases ha; cases hb; constructor <;> simp only [Num.eval] <;> grind
theorem Sign.mul (ha : Sign e s a) (hb : Sign e t b) : Sign e (s && t) (.mul a b) :=
  ⟨mul_nonneg ha.nonneg hb.nonneg, fun h =>
    OrderedRing.mul_pos (ha.pos (Bool.and_eq_true_iff.1 h).1) (hb.pos (Bool.and_eq_true_iff.1 h).2)⟩
theorem Sign.div (ha : Sign e s a) (d : Divisor) (hd : 0 < d.eval e.num) : Sign e s (.div a d) :=
  ⟨div_nonneg ha.nonneg (Std.le_of_lt hd), fun h => by
    rw [Num.eval, Field.div_eq_mul_inv]
    exact OrderedRing.mul_pos (ha.pos h) (Field.IsOrdered.inv_pos_iff.2 hd)⟩
theorem Sign.root (b : Num) (ha : Sign e s a) (h : Sign e t (.sub (.pow a 2) (.pow b 2))) :
    Sign e false (.sub a b) := by
  have ha := ha.nonneg; have h := h.nonneg
  refine ⟨Classical.byContradiction fun _ => ?_, nofun⟩
  simp only [Num.eval] at *
  have := OrderedRing.mul_pos (a := b.eval e.num - a.eval e.num) (b := b.eval e.num + a.eval e.num)
    (by grind) (by grind)
  grind
theorem Sign.strict (h : Sign e true a) : 0 < a.eval e.num := h.pos rfl

/-! ## What is known of the numbers and the vectors. Each fact may use those before it. -/

structure Known (e : Env K E) (rules : List Rule) (steps : List (Nat × Vec)) : Prop where
  numbers : ∀ r ∈ rules, r.Valid (withInverses e.num)
  vectors : Defines e steps

variable {rules : List Rule} {steps : List (Nat × Vec)}

theorem Known.nothing (e : Env K E) : Known e [] [] := ⟨nofun, trivial⟩

theorem Known.vector (known : Known e rules steps) (i x) (h : e.vec i = Vec.eval e x) :
    Known e rules ((i, x) :: steps) := ⟨known.numbers, h, known.vectors⟩

theorem Known.power (known : Known e rules steps) (i m) (b : Num) (h : e.num i ^ m = b.eval e.num) :
    Known e (⟨2 * i, m, .const one, b.poly⟩ :: rules) steps :=
  ⟨List.forall_mem_cons.2 ⟨by simp [Rule.Valid, h]; clear h; grind, known.numbers⟩, known.vectors⟩

theorem Known.number (known : Known e rules steps) (i) (b : Num) (h : e.num i = b.eval e.num) :
    Known e (⟨2 * i, 1, .const one, b.poly⟩ :: rules) steps :=
  known.power i 1 b (by rw [Semiring.pow_one, h])

theorem Known.divisor (known : Known e rules steps) (i) (h : 0 < e.num i ∨ 0 < -e.num i) :
    Known e (⟨2 * i + 1, 1, .var (2 * i), .const one⟩ :: rules) steps :=
  ⟨List.forall_mem_cons.2 ⟨by simp [Rule.Valid]; grind, known.numbers⟩, known.vectors⟩

/-! ## The checks -/

def cancels (rules : List Rule) (steps : List (Nat × Vec)) (s : Expr) : Bool :=
  (s.terms (substitution steps) (.const one) []).all fun t => vanishes rules t.2

theorem Known.zero (known : Known e rules steps) (s : Expr) (ok : cancels rules steps s) :
    s.eval e = 0 := by
  have total := s.total_terms (substitution_is known.vectors) (.const one) []
  have zero (ts : Terms) (h : ts.all fun t => vanishes rules t.2) : ts.total e (named e) = 0 := by
    clear total ok; induction ts with
    | nil => rfl
    | cons t ts ih =>
      have ⟨ht, hs⟩ := Bool.and_eq_true_iff.1 h
      rw [Terms.total, ih hs, vanishes_sound known.numbers ht]; clear ih h hs; grind
  rw [zero _ ok, Terms.total, Poly.eval_const, eval_one] at total; clear zero; grind

theorem Known.equal (known : Known e rules steps) (a b : Num)
    (ok : vanishes rules (a.sub b).poly) : a.eval e.num = b.eval e.num := by
  have := vanishes_sound known.numbers ok
  rw [Num.eval_poly, Num.eval] at this; grind

theorem Known.sign (known : Known e rules steps) (a : Num) (h : Sign e s b)
    (ok : vanishes rules (a.sub b).poly) : Sign e s a :=
  ⟨known.equal a b ok ▸ h.nonneg, known.equal a b ok ▸ h.pos⟩

theorem Known.inverse (known : Known e rules steps) (w a : Num) (h : 0 < w.eval e.num)
    (ok : vanishes rules ((w.mul a).sub (.nat 1)).poly) : Inverse (w.eval e.num) (a.eval e.num) :=
  ⟨h, known.equal (w.mul a) (.nat 1) ok⟩

theorem Known.same (known : Known e rules steps) (x y : Vec)
    (ok : cancels rules steps (.sq (.sub x y))) : x.eval e = y.eval e :=
  InnerSpace.eq_of_inner_sub _ _ (known.zero _ ok)

theorem Known.le (known : Known e rules steps) (lhs rhs : Expr) {used} (hu : Nonneg e used)
    (ok : cancels rules steps (.sub (.sub rhs lhs) used)) : lhs.eval e ≤ rhs.eval e := by
  have zero := known.zero _ ok; have := hu.out
  simp only [Expr.eval] at zero; grind

end Pepcert
end

/-! # From three inequalities on a potential to a bound for every n -/

namespace Pepcert
open Lean.Grind
variable {K : Type} [OrderedField K]

variable {V : Nat → K} {m : Nat} {ρ σ I R M w b offset extra floor : K}

theorem index_nonneg (k : Nat) : (0 : K) ≤ k := OrderedRing.natCast_nonneg

theorem index_below {k n : Nat} (h : k < n) : (k : K) + 1 ≤ n :=
  Semiring.natCast_succ (α := K) k ▸ OrderedRing.natCast_le_natCast_of_le _ _ h

theorem by_steps {P : Nat → Prop} {n : Nat} (start : P 0)
    (step : ∀ k, k + 1 < n → P k → P (k + 1)) : ∀ k < n, P k
  | 0, _ => start
  | k + 1, h => step k h (by_steps start step k (by omega))

theorem exists_step_below {q : Nat → K} (h : ∀ t, (∀ k < m + 1, t ≤ q k) → t ≤ b) :
    ∃ k < m + 1, q k ≤ b := by
  have ⟨_, mem, low⟩ := exists_below (l := (List.range (m + 1)).map q) (b := b) (by simp)
    (by simpa using h)
  obtain ⟨k, hk, rfl⟩ := List.mem_map.1 mem
  exact ⟨k, List.mem_range.1 hk, low⟩

theorem exists_output_below {first : K} {q : Nat → K}
    (h : ∀ t, t ≤ first → (∀ k < m + 1, t ≤ q k) → t ≤ b) : first ≤ b ∨ ∃ k < m + 1, q k ≤ b :=
  Classical.or_iff_not_imp_left.2 fun high => exists_step_below fun t low => by
    rcases Std.le_total (a := first) (b := t) with le | le
    · exact absurd (h _ (Std.le_refl _) fun k hk => Std.le_trans le (low k hk)) high
    · exact h t le low

theorem by_cases_nonneg (hb : 0 ≤ b) (h : 0 ≤ M → M ≤ b) : M ≤ b := by grind

theorem geometric {S : K} (hρ : 0 ≤ ρ) (start : V 0 ≤ S)
    (decrease : ∀ k, k + 1 < m + 1 → V (k + 1) ≤ ρ * V k) : 0 ≤ ρ ^ m ∧ V m ≤ ρ ^ m * S := by
  induction m with
  | zero => rw [Semiring.pow_zero]; clear decrease; grind
  | succ m ih =>
    have ⟨power, bound⟩ := ih fun k hk => decrease k (by omega)
    rw [Semiring.pow_succ]; generalize ρ ^ m = r at power bound
    refine ⟨mul_nonneg power hρ, le_of_slack
      (add_nonneg (slack (decrease m (by omega))) (mul_nonneg hρ (slack bound))) ?_⟩
    clear decrease ih; grind

/-- A linear rate: `V` starts small, shrinks by the factor `ρ ^ 2`, and bounds the metric `M`. -/
theorem by_lyapunov {C : K} (start : V 0 ≤ σ * I) (decrease : ∀ k, V (k + 1) ≤ ρ ^ 2 * V k)
    (finish : M ≤ V m) (near : I ≤ R ^ 2) (scale : 0 ≤ σ) (room : 0 ≤ C ^ 2 - σ) :
    M ≤ (C * ρ ^ m * R) ^ 2 := by
  have ⟨power, bound⟩ := geometric (m := m) OrderedRing.sq_nonneg start fun k _ => decrease k
  have swap (n : Nat) : (ρ ^ 2) ^ n = (ρ ^ n) ^ 2 := by
    clear start decrease finish near room power bound
    induction n with
    | zero => rw [Semiring.pow_zero, Semiring.pow_zero, Semiring.one_pow]
    | succ n ih => rw [Semiring.pow_succ _ n, ih, Semiring.pow_succ ρ n]; generalize ρ ^ n = r; grind
  rw [swap] at power bound; generalize ρ ^ m = r at power bound
  refine le_of_slack (add_nonneg (add_nonneg (slack finish) (slack bound)) (mul_nonneg power
    (add_nonneg (mul_nonneg scale (slack near)) (mul_nonneg room (OrderedRing.sq_nonneg (a := R)))))) ?_
  clear start decrease finish near room power bound swap; grind

/-- For a metric that is measured one step later than `V`. -/
theorem one_step_later {C : K} (h : M ≤ (C * ρ * ρ ^ m * R) ^ 2) : M ≤ (C * ρ ^ (m + 1) * R) ^ 2 := by
  rwa [Semiring.pow_succ ρ m, CommSemiring.mul_comm (ρ ^ m), ← Semiring.mul_assoc]

/-- The potential `V` starts small, shrinks by the factor `ρ`, and bounds the metric `M`. -/
structure Potential (V : Nat → K) (m : Nat) (ρ σ I offset w M extra : K) : Prop where
  start : V 0 ≤ ρ * (σ * I + offset)
  decrease : ∀ k, k + 1 < m + 1 → V (k + 1) ≤ ρ * V k
  finish : w * M ≤ V m + extra
  factor : 0 ≤ ρ
  scale : 0 ≤ σ
  weight : 0 < w

variable (h : Potential V m ρ σ I offset w M extra) (near : I ≤ R)
include h near

theorem Potential.with_floor (room : 0 ≤ b * w - (σ * R + offset)) (rest : 0 ≤ floor * w - extra) :
    M ≤ b * ρ ^ (m + 1) + floor := by
  have ⟨power, bound⟩ := geometric h.factor h.start h.decrease
  rw [Semiring.pow_succ]; generalize ρ ^ m = r at power bound
  refine le_of_slack (nonneg_of_mul h.weight (le_of_slack
    (add_nonneg (add_nonneg (slack h.finish) (slack bound)) (add_nonneg rest
      (mul_nonneg (mul_nonneg power h.factor) (add_nonneg room (mul_nonneg h.scale (slack near))))))
    ?_)) rfl
  clear h near room rest power bound; grind

theorem Potential.linear (room : 0 ≤ b * w - (σ * R + offset)) (rest : 0 ≤ 0 * w - extra) :
    M ≤ b * ρ ^ (m + 1) :=
  Semiring.add_zero (b * ρ ^ (m + 1)) ▸ h.with_floor near room rest

omit h in
theorem Potential.sublinear (h : Potential V m 1 σ I offset w M extra)
    (room : 0 ≤ b * w - (σ * R + offset) - extra) : M ≤ b := by
  have := Field.mul_inv_cancel (a := w) (by have := h.weight; grind)
  have := h.with_floor (b := b - extra * w⁻¹) (floor := extra * w⁻¹) near
    (le_of_slack room (by grind)) (le_of_slack (Std.le_refl 0) (by grind))
  rw [Semiring.one_pow] at this; grind

end Pepcert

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

open Pepcert Lean.Grind
set_option autoImplicit false
set_option maxRecDepth 100000
set_option maxHeartbeats 0
set_option exponentiation.threshold 100000
set_option linter.unusedVariables false

/-- The hypotheses called `given` are the certificate's plain constraints, such as a bound on the
start or on an error. They are assumed as they stand, and derived from no definition. -/
theorem bound {K E : Type} [OrderedField K] [InnerSpace K E]
    (L A : Nat → K) (f : E → K) (dom_f : E → Prop) (y u s : Nat → E) (x_star : E) (n : Nat)
    (start_A : A 0 = 0)
    (range_L : ∀ k < n, 0 < L k)
    (root_A : ∀ k < n, A (k + 1) ^ 2 = (2 * A k * L k + 1) / L k * A (k + 1) - A k ^ 2 ∧ (2 * A k * L k + 1) / (2 * L k) ≤ A (k + 1))
    (class_f : ConvexOn dom_f f)
    (at_x_star : MinimizerOn dom_f f x_star)
    (step_u : u 0 = y 0)
    (at_y : ∀ k < n, Subgradient dom_f f (y (k + 1)) (s k))
    (step_u_2 : ∀ k < n, u (k + 1) = u k - (A (k + 1) - A k : K) • s k)
    (given : ∀ k < n, ‖s k + (L k * A k / A (k + 1) : K) • (y (k + 1) - y k) + (L k * (A (k + 1) - A k) / A (k + 1) : K) • (y (k + 1) - u k)‖² ≤ 1 / 4 * ‖(L k * A k / A (k + 1) : K) • (y (k + 1) - y k) + (L k * (A (k + 1) - A k) / A (k + 1) : K) • (y (k + 1) - u k)‖²)
    (initial : ‖y 0 - x_star‖² ≤ 1)
    (steps : 1 ≤ n) :
    f (y n) - f x_star ≤ 1 / (2 * A n) := by
  have xi : Nat → K := fun _ => 0
  have u_start : E := 0
  obtain ⟨m₀, rfl⟩ : ∃ m₀, n = m₀ + 1 := ⟨n - 1, (Nat.sub_add_cancel steps).symm⟩
  have allFloors₀ : ∀ k < m₀ + 1, 0 ≤ A k ∧ True := by
    apply by_steps
    · skip
      let env₀ : Env K E := Env.mk (Lean.RArray.get (.branch 3 (.branch 1 (.leaf (((0 : Nat) : K))) (.branch 2 (.leaf (((0 + 1 : Nat) : K))) (.leaf (((m₀ + 1 : Nat) : K))))) (.branch 4 (.leaf (A 0)) (.branch 5 (.leaf (L 0)) (.leaf (A (0 + 1))))))) (Lean.RArray.get (.leaf 0)) (Lean.RArray.get (.leaf 0))
      have known₀ := Known.nothing env₀
      have known₀ := known₀.number 0 (.nat 0) Semiring.natCast_zero
      have known₀ := known₀.number 1 (.add (.var 0) (.nat 1)) (Semiring.natCast_succ _)
      have fact₀3 := Sign.le (e := env₀) (.add (.var 0) (.nat 1)) (.var 2) (index_below (Nat.succ_pos m₀))
      have known₀ := known₀.number 3 (.nat 0) start_A
      have fact₀5 := Sign.lt (e := env₀) (.nat 0) (.var 4) (range_L 0 (Nat.succ_pos m₀))
      have fact₀6 := known₀.sign (.var 4) fact₀5 (by decide +kernel)
      have known₀ := known₀.divisor 4 (.inl fact₀6.strict)
      have known₀ := known₀.power 5 2 (.sub (.mul (.div (.add (.mul (.mul (.nat 2) (.var 3)) (.var 4)) (.nat 1)) (.var 4)) (.var 5)) (.pow (.var 3) 2)) (root_A 0 (Nat.succ_pos m₀)).1
      have fact₀9 := Sign.le (e := env₀) (.div (.add (.mul (.mul (.nat 2) (.var 3)) (.var 4)) (.nat 1)) (.mul (.nat 2) (.var 4))) (.var 5) (root_A 0 (Nat.succ_pos m₀)).2
      have fact₀10 := known₀.sign (.sub (.pow (.sub (.var 5) (.div (.add (.mul (.mul (.nat 2) (.var 3)) (.var 4)) (.nat 1)) (.mul (.nat 2) (.var 4)))) 2) (.pow (.sub (.div (.add (.mul (.mul (.nat 2) (.var 3)) (.var 4)) (.nat 1)) (.mul (.nat 2) (.var 4))) (.div (.add (.mul (.mul (.nat 2) (.var 3)) (.var 4)) (.nat 1)) (.mul (.nat 2) (.var 4)))) 2)) ((((Sign.nat (e := env₀) 1).div (.var 4) fact₀6.strict).div (.var 4) fact₀6.strict).div (.nat 4) (Sign.nat (e := env₀) 4).strict) (by decide +kernel)
      have fact₀11 := fact₀9.root (.sub (.div (.add (.mul (.mul (.nat 2) (.var 3)) (.var 4)) (.nat 1)) (.mul (.nat 2) (.var 4))) (.div (.add (.mul (.mul (.nat 2) (.var 3)) (.var 4)) (.nat 1)) (.mul (.nat 2) (.var 4)))) fact₀10
      have fact₀12 := known₀.sign (.sub (.var 3) (.nat 0)) (Sign.nat (e := env₀) 0) (by decide +kernel)
      exact ⟨le_of_slack fact₀12.nonneg rfl, trivial⟩
    · intro k within₀ floors₀
      let env₀ : Env K E := Env.mk (Lean.RArray.get (.branch 5 (.branch 2 (.branch 1 (.leaf k) (.leaf (((k + 1 : Nat) : K)))) (.branch 3 (.leaf (((k + 1 + 1 : Nat) : K))) (.branch 4 (.leaf (((m₀ + 1 : Nat) : K))) (.leaf (A 0))))) (.branch 7 (.branch 6 (.leaf (A k)) (.leaf (L k))) (.branch 8 (.leaf (A (k + 1))) (.branch 9 (.leaf (L (k + 1))) (.leaf (A (k + 1 + 1)))))))) (Lean.RArray.get (.leaf 0)) (Lean.RArray.get (.leaf 0))
      have known₀ := Known.nothing env₀
      have fact₀1 := Sign.le (e := env₀) (.nat 0) (.var 0) (index_nonneg k)
      have known₀ := known₀.number 1 (.add (.var 0) (.nat 1)) (Semiring.natCast_succ _)
      have known₀ := known₀.number 2 (.add (.var 1) (.nat 1)) (Semiring.natCast_succ _)
      have fact₀4 := Sign.le (e := env₀) (.add (.var 1) (.nat 1)) (.var 3) (index_below within₀)
      have fact₀5 := Sign.le (e := env₀) (.nat 0) (.var 5) floors₀.1
      have fact₀6 := Sign.lt (e := env₀) (.nat 0) (.var 6) (range_L k (Nat.lt_of_succ_lt within₀))
      have fact₀7 := known₀.sign (.var 6) fact₀6 (by decide +kernel)
      have known₀ := known₀.divisor 6 (.inl fact₀7.strict)
      have known₀ := known₀.power 7 2 (.sub (.mul (.div (.add (.mul (.mul (.nat 2) (.var 5)) (.var 6)) (.nat 1)) (.var 6)) (.var 7)) (.pow (.var 5) 2)) (root_A k (Nat.lt_of_succ_lt within₀)).1
      have fact₀10 := Sign.le (e := env₀) (.div (.add (.mul (.mul (.nat 2) (.var 5)) (.var 6)) (.nat 1)) (.mul (.nat 2) (.var 6))) (.var 7) (root_A k (Nat.lt_of_succ_lt within₀)).2
      have fact₀11 := known₀.sign (.sub (.pow (.sub (.var 7) (.div (.add (.mul (.mul (.nat 2) (.var 5)) (.var 6)) (.nat 1)) (.mul (.nat 2) (.var 6)))) 2) (.pow (.sub (.div (.add (.mul (.mul (.nat 2) (.var 5)) (.var 6)) (.nat 1)) (.mul (.nat 2) (.var 6))) (.div (.add (.mul (.mul (.nat 2) (.var 5)) (.var 6)) (.nat 1)) (.mul (.nat 2) (.var 6)))) 2)) (((((Sign.nat (e := env₀) 1).add (((Sign.nat (e := env₀) 4).mul fact₀5).mul fact₀6)).div (.var 6) fact₀7.strict).div (.var 6) fact₀7.strict).div (.nat 4) (Sign.nat (e := env₀) 4).strict) (by decide +kernel)
      have fact₀12 := fact₀10.root (.sub (.div (.add (.mul (.mul (.nat 2) (.var 5)) (.var 6)) (.nat 1)) (.mul (.nat 2) (.var 6))) (.div (.add (.mul (.mul (.nat 2) (.var 5)) (.var 6)) (.nat 1)) (.mul (.nat 2) (.var 6)))) fact₀11
      have fact₀13 := Sign.lt (e := env₀) (.nat 0) (.var 8) (range_L (k + 1) within₀)
      have fact₀14 := known₀.sign (.var 8) fact₀13 (by decide +kernel)
      have known₀ := known₀.divisor 8 (.inl fact₀14.strict)
      have known₀ := known₀.power 9 2 (.sub (.mul (.div (.add (.mul (.mul (.nat 2) (.var 7)) (.var 8)) (.nat 1)) (.var 8)) (.var 9)) (.pow (.var 7) 2)) (root_A (k + 1) within₀).1
      have fact₀17 := Sign.le (e := env₀) (.div (.add (.mul (.mul (.nat 2) (.var 7)) (.var 8)) (.nat 1)) (.mul (.nat 2) (.var 8))) (.var 9) (root_A (k + 1) within₀).2
      have fact₀18 := known₀.sign (.sub (.pow (.sub (.var 9) (.div (.add (.mul (.mul (.nat 2) (.var 7)) (.var 8)) (.nat 1)) (.mul (.nat 2) (.var 8)))) 2) (.pow (.sub (.div (.add (.mul (.mul (.nat 2) (.var 7)) (.var 8)) (.nat 1)) (.mul (.nat 2) (.var 8))) (.div (.add (.mul (.mul (.nat 2) (.var 7)) (.var 8)) (.nat 1)) (.mul (.nat 2) (.var 8)))) 2)) (((((Sign.nat (e := env₀) 1).add (((Sign.nat (e := env₀) 4).mul (((((Sign.nat (e := env₀) 1).add (((Sign.nat (e := env₀) 2).mul fact₀5).mul fact₀6)).div (.var 6) fact₀7.strict).div (.nat 2) (Sign.nat (e := env₀) 2).strict).add fact₀12)).mul fact₀13)).div (.var 8) fact₀14.strict).div (.var 8) fact₀14.strict).div (.nat 4) (Sign.nat (e := env₀) 4).strict) (by decide +kernel)
      have fact₀19 := fact₀17.root (.sub (.div (.add (.mul (.mul (.nat 2) (.var 7)) (.var 8)) (.nat 1)) (.mul (.nat 2) (.var 8))) (.div (.add (.mul (.mul (.nat 2) (.var 7)) (.var 8)) (.nat 1)) (.mul (.nat 2) (.var 8)))) fact₀18
      have fact₀20 := known₀.sign (.sub (.var 7) (.nat 0)) (((((Sign.nat (e := env₀) 1).add (((Sign.nat (e := env₀) 2).mul fact₀5).mul fact₀6)).div (.var 6) fact₀7.strict).div (.nat 2) (Sign.nat (e := env₀) 2).strict).add fact₀12) (by decide +kernel)
      exact ⟨le_of_slack fact₀20.nonneg rfl, trivial⟩
  let V₀ (k : Nat) : K := A (k + 1) * f (y (k + 1)) - A (k + 1) * f x_star + 1 / 2 * ‖u k - x_star - (A (k + 1) - A k : K) • s k‖²
  have start₀ : V₀ 0 ≤ 1 * (1 / 2 * ‖y 0 - x_star‖² + 0) := by
    let env₀ : Env K E := Env.mk (Lean.RArray.get (.branch 4 (.branch 2 (.branch 1 (.leaf (((0 : Nat) : K))) (.leaf (((0 + 1 : Nat) : K)))) (.branch 3 (.leaf (((m₀ + 1 : Nat) : K))) (.leaf (A 0)))) (.branch 6 (.branch 5 (.leaf (L 0)) (.leaf (A (0 + 1)))) (.branch 7 (.leaf (f x_star)) (.branch 8 (.leaf (xi 0)) (.leaf (f (y (0 + 1))))))))) (Lean.RArray.get (.branch 3 (.branch 1 (.leaf (y 0)) (.branch 2 (.leaf u_start) (.leaf x_star))) (.branch 5 (.branch 4 (.leaf (u 0)) (.leaf (y (0 + 1)))) (.branch 6 (.leaf (s 0)) (.leaf (u (0 + 1))))))) (Lean.RArray.get (.leaf 0))
    have known₀ := Known.nothing env₀
    have known₀ := known₀.number 0 (.nat 0) Semiring.natCast_zero
    have known₀ := known₀.number 1 (.add (.var 0) (.nat 1)) (Semiring.natCast_succ _)
    have fact₀3 := Sign.le (e := env₀) (.add (.var 0) (.nat 1)) (.var 2) (index_below (Nat.succ_pos m₀))
    have known₀ := known₀.number 3 (.nat 0) start_A
    have fact₀5 := Sign.lt (e := env₀) (.nat 0) (.var 4) (range_L 0 (Nat.succ_pos m₀))
    have fact₀6 := known₀.sign (.var 4) fact₀5 (by decide +kernel)
    have known₀ := known₀.divisor 4 (.inl fact₀6.strict)
    have known₀ := known₀.power 5 2 (.sub (.mul (.div (.add (.mul (.mul (.nat 2) (.var 3)) (.var 4)) (.nat 1)) (.var 4)) (.var 5)) (.pow (.var 3) 2)) (root_A 0 (Nat.succ_pos m₀)).1
    have fact₀9 := Sign.le (e := env₀) (.div (.add (.mul (.mul (.nat 2) (.var 3)) (.var 4)) (.nat 1)) (.mul (.nat 2) (.var 4))) (.var 5) (root_A 0 (Nat.succ_pos m₀)).2
    have fact₀10 := known₀.sign (.sub (.pow (.sub (.var 5) (.div (.add (.mul (.mul (.nat 2) (.var 3)) (.var 4)) (.nat 1)) (.mul (.nat 2) (.var 4)))) 2) (.pow (.sub (.div (.add (.mul (.mul (.nat 2) (.var 3)) (.var 4)) (.nat 1)) (.mul (.nat 2) (.var 4))) (.div (.add (.mul (.mul (.nat 2) (.var 3)) (.var 4)) (.nat 1)) (.mul (.nat 2) (.var 4)))) 2)) ((((Sign.nat (e := env₀) 1).div (.var 4) fact₀6.strict).div (.var 4) fact₀6.strict).div (.nat 4) (Sign.nat (e := env₀) 4).strict) (by decide +kernel)
    have fact₀11 := fact₀9.root (.sub (.div (.add (.mul (.mul (.nat 2) (.var 3)) (.var 4)) (.nat 1)) (.mul (.nat 2) (.var 4))) (.div (.add (.mul (.mul (.nat 2) (.var 3)) (.var 4)) (.nat 1)) (.mul (.nat 2) (.var 4)))) fact₀10
    have known₀ := known₀.vector 3 (.var 0) step_u
    have known₀ := known₀.vector 6 (.sub (.var 3) (.smul (.sub (.var 5) (.var 3)) (.var 5))) (step_u_2 0 (Nat.succ_pos m₀))
    have fact₀14 := known₀.sign (.var 5) ((((Sign.nat (e := env₀) 1).div (.var 4) fact₀6.strict).div (.nat 2) (Sign.nat (e := env₀) 2).strict).add fact₀11) (by decide +kernel)
    have known₀ := known₀.divisor 5 (.inl fact₀14.strict)
    have fact₀16 := known₀.sign (.var 5) ((((Sign.nat (e := env₀) 1).div (.var 4) fact₀6.strict).div (.nat 2) (Sign.nat (e := env₀) 2).strict).add fact₀11) (by decide +kernel)
    have fact₀17 := ((convex_interpolation (e := env₀) (.nat 0) class_f).at ⟨(.var 2), .zero, (.num (.var 6))⟩ ⟨(.var 4), (.var 5), (.num (.var 8))⟩ ⟨at_x_star.proximal, rfl⟩ ⟨(at_y 0 (Nat.succ_pos m₀)).proximal, rfl⟩).weigh (.var 5) fact₀16.nonneg
    have fact₀18 := known₀.sign (.div (.pow (.var 5) 2) (.nat 2)) ((((((Sign.nat (e := env₀) 1).div (.var 4) fact₀6.strict).div (.nat 2) (Sign.nat (e := env₀) 2).strict).add fact₀11).mul ((((Sign.nat (e := env₀) 1).div (.var 4) fact₀6.strict).div (.nat 2) (Sign.nat (e := env₀) 2).strict).add fact₀11)).div (.nat 2) (Sign.nat (e := env₀) 2).strict) (by decide +kernel)
    have fact₀19 := (Holds.le env₀ (.inner (.add (.add (.var 5) (.smul (.div (.mul (.var 4) (.var 3)) (.var 5)) (.sub (.var 4) (.var 0)))) (.smul (.div (.mul (.var 4) (.sub (.var 5) (.var 3))) (.var 5)) (.sub (.var 4) (.var 3)))) (.add (.add (.var 5) (.smul (.div (.mul (.var 4) (.var 3)) (.var 5)) (.sub (.var 4) (.var 0)))) (.smul (.div (.mul (.var 4) (.sub (.var 5) (.var 3))) (.var 5)) (.sub (.var 4) (.var 3))))) (.mul (.div (.nat 1) (.nat 4)) (.inner (.add (.smul (.div (.mul (.var 4) (.var 3)) (.var 5)) (.sub (.var 4) (.var 0))) (.smul (.div (.mul (.var 4) (.sub (.var 5) (.var 3))) (.var 5)) (.sub (.var 4) (.var 3)))) (.add (.smul (.div (.mul (.var 4) (.var 3)) (.var 5)) (.sub (.var 4) (.var 0))) (.smul (.div (.mul (.var 4) (.sub (.var 5) (.var 3))) (.var 5)) (.sub (.var 4) (.var 3)))))) (given 0 (Nat.succ_pos m₀))).weigh (.div (.pow (.var 5) 2) (.nat 2)) fact₀18.nonneg
    have fact₀20 := known₀.sign (.div (.mul (.nat 3) (.pow (.var 5) 2)) (.nat 8)) ((((Sign.nat (e := env₀) 3).mul ((((Sign.nat (e := env₀) 1).div (.var 4) fact₀6.strict).div (.nat 2) (Sign.nat (e := env₀) 2).strict).add fact₀11)).mul ((((Sign.nat (e := env₀) 1).div (.var 4) fact₀6.strict).div (.nat 2) (Sign.nat (e := env₀) 2).strict).add fact₀11)).div (.nat 8) (Sign.nat (e := env₀) 8).strict) (by decide +kernel)
    have fact₀21 := (Holds.sq env₀ (.sub (.smul (.var 4) (.var 4)) (.smul (.var 4) (.var 0)))).weigh (.div (.mul (.nat 3) (.pow (.var 5) 2)) (.nat 8)) fact₀20.nonneg
    exact known₀.le (.add (.sub (.mul (.var 5) (.num (.var 8))) (.mul (.var 5) (.num (.var 6)))) (.mul (.div (.nat 1) (.nat 2)) (.inner (.sub (.sub (.var 3) (.var 2)) (.smul (.sub (.var 5) (.var 3)) (.var 5))) (.sub (.sub (.var 3) (.var 2)) (.smul (.sub (.var 5) (.var 3)) (.var 5)))))) (.mul (.nat 1) (.add (.mul (.div (.nat 1) (.nat 2)) (.inner (.sub (.var 0) (.var 2)) (.sub (.var 0) (.var 2)))) (.num (.nat 0)))) (fact₀21.add (fact₀19.add (fact₀17.add (Holds.nat env₀ 0)))) (by decide +kernel)
  have decrease₀ (k : Nat) (within₀ : k + 1 < m₀ + 1) : V₀ (k + 1) ≤ 1 * V₀ k := by
    let env₀ : Env K E := Env.mk (Lean.RArray.get (.branch 7 (.branch 3 (.branch 1 (.leaf k) (.branch 2 (.leaf (((k + 1 : Nat) : K))) (.leaf (((k + 1 + 1 : Nat) : K))))) (.branch 5 (.branch 4 (.leaf (((m₀ + 1 : Nat) : K))) (.leaf (A 0))) (.branch 6 (.leaf (A k)) (.leaf (L k))))) (.branch 11 (.branch 9 (.branch 8 (.leaf (A (k + 1))) (.leaf (L (k + 1)))) (.branch 10 (.leaf (A (k + 1 + 1))) (.leaf (f x_star)))) (.branch 13 (.branch 12 (.leaf (xi k)) (.leaf (f (y (k + 1))))) (.branch 14 (.leaf (xi (k + 1))) (.leaf (f (y (k + 1 + 1))))))))) (Lean.RArray.get (.branch 4 (.branch 2 (.branch 1 (.leaf (y k)) (.leaf (u k))) (.branch 3 (.leaf x_star) (.leaf (y (k + 1))))) (.branch 6 (.branch 5 (.leaf (s k)) (.leaf (u (k + 1)))) (.branch 7 (.leaf (y (k + 1 + 1))) (.branch 8 (.leaf (s (k + 1))) (.leaf (u (k + 1 + 1)))))))) (Lean.RArray.get (.leaf 0))
    have floors₀ := allFloors₀ k (Nat.lt_of_succ_lt within₀)
    have known₀ := Known.nothing env₀
    have fact₀1 := Sign.le (e := env₀) (.nat 0) (.var 0) (index_nonneg k)
    have known₀ := known₀.number 1 (.add (.var 0) (.nat 1)) (Semiring.natCast_succ _)
    have known₀ := known₀.number 2 (.add (.var 1) (.nat 1)) (Semiring.natCast_succ _)
    have fact₀4 := Sign.le (e := env₀) (.add (.var 1) (.nat 1)) (.var 3) (index_below within₀)
    have fact₀5 := Sign.le (e := env₀) (.nat 0) (.var 5) floors₀.1
    have fact₀6 := Sign.lt (e := env₀) (.nat 0) (.var 6) (range_L k (Nat.lt_of_succ_lt within₀))
    have fact₀7 := known₀.sign (.var 6) fact₀6 (by decide +kernel)
    have known₀ := known₀.divisor 6 (.inl fact₀7.strict)
    have known₀ := known₀.power 7 2 (.sub (.mul (.div (.add (.mul (.mul (.nat 2) (.var 5)) (.var 6)) (.nat 1)) (.var 6)) (.var 7)) (.pow (.var 5) 2)) (root_A k (Nat.lt_of_succ_lt within₀)).1
    have fact₀10 := Sign.le (e := env₀) (.div (.add (.mul (.mul (.nat 2) (.var 5)) (.var 6)) (.nat 1)) (.mul (.nat 2) (.var 6))) (.var 7) (root_A k (Nat.lt_of_succ_lt within₀)).2
    have fact₀11 := known₀.sign (.sub (.pow (.sub (.var 7) (.div (.add (.mul (.mul (.nat 2) (.var 5)) (.var 6)) (.nat 1)) (.mul (.nat 2) (.var 6)))) 2) (.pow (.sub (.div (.add (.mul (.mul (.nat 2) (.var 5)) (.var 6)) (.nat 1)) (.mul (.nat 2) (.var 6))) (.div (.add (.mul (.mul (.nat 2) (.var 5)) (.var 6)) (.nat 1)) (.mul (.nat 2) (.var 6)))) 2)) (((((Sign.nat (e := env₀) 1).add (((Sign.nat (e := env₀) 4).mul fact₀5).mul fact₀6)).div (.var 6) fact₀7.strict).div (.var 6) fact₀7.strict).div (.nat 4) (Sign.nat (e := env₀) 4).strict) (by decide +kernel)
    have fact₀12 := fact₀10.root (.sub (.div (.add (.mul (.mul (.nat 2) (.var 5)) (.var 6)) (.nat 1)) (.mul (.nat 2) (.var 6))) (.div (.add (.mul (.mul (.nat 2) (.var 5)) (.var 6)) (.nat 1)) (.mul (.nat 2) (.var 6)))) fact₀11
    have fact₀13 := Sign.lt (e := env₀) (.nat 0) (.var 8) (range_L (k + 1) within₀)
    have fact₀14 := known₀.sign (.var 8) fact₀13 (by decide +kernel)
    have known₀ := known₀.divisor 8 (.inl fact₀14.strict)
    have known₀ := known₀.power 9 2 (.sub (.mul (.div (.add (.mul (.mul (.nat 2) (.var 7)) (.var 8)) (.nat 1)) (.var 8)) (.var 9)) (.pow (.var 7) 2)) (root_A (k + 1) within₀).1
    have fact₀17 := Sign.le (e := env₀) (.div (.add (.mul (.mul (.nat 2) (.var 7)) (.var 8)) (.nat 1)) (.mul (.nat 2) (.var 8))) (.var 9) (root_A (k + 1) within₀).2
    have fact₀18 := known₀.sign (.sub (.pow (.sub (.var 9) (.div (.add (.mul (.mul (.nat 2) (.var 7)) (.var 8)) (.nat 1)) (.mul (.nat 2) (.var 8)))) 2) (.pow (.sub (.div (.add (.mul (.mul (.nat 2) (.var 7)) (.var 8)) (.nat 1)) (.mul (.nat 2) (.var 8))) (.div (.add (.mul (.mul (.nat 2) (.var 7)) (.var 8)) (.nat 1)) (.mul (.nat 2) (.var 8)))) 2)) (((((Sign.nat (e := env₀) 1).add (((Sign.nat (e := env₀) 4).mul (((((Sign.nat (e := env₀) 1).add (((Sign.nat (e := env₀) 2).mul fact₀5).mul fact₀6)).div (.var 6) fact₀7.strict).div (.nat 2) (Sign.nat (e := env₀) 2).strict).add fact₀12)).mul fact₀13)).div (.var 8) fact₀14.strict).div (.var 8) fact₀14.strict).div (.nat 4) (Sign.nat (e := env₀) 4).strict) (by decide +kernel)
    have fact₀19 := fact₀17.root (.sub (.div (.add (.mul (.mul (.nat 2) (.var 7)) (.var 8)) (.nat 1)) (.mul (.nat 2) (.var 8))) (.div (.add (.mul (.mul (.nat 2) (.var 7)) (.var 8)) (.nat 1)) (.mul (.nat 2) (.var 8)))) fact₀18
    have known₀ := known₀.vector 5 (.sub (.var 1) (.smul (.sub (.var 7) (.var 5)) (.var 4))) (step_u_2 k (Nat.lt_of_succ_lt within₀))
    have fact₀21 := known₀.sign (.var 7) (((((Sign.nat (e := env₀) 1).add (((Sign.nat (e := env₀) 2).mul fact₀5).mul fact₀6)).div (.var 6) fact₀7.strict).div (.nat 2) (Sign.nat (e := env₀) 2).strict).add fact₀12) (by decide +kernel)
    have known₀ := known₀.divisor 7 (.inl fact₀21.strict)
    have known₀ := known₀.vector 8 (.sub (.var 5) (.smul (.sub (.var 9) (.var 7)) (.var 7))) (step_u_2 (k + 1) within₀)
    have fact₀24 := known₀.sign (.var 9) (((((Sign.nat (e := env₀) 1).add (((Sign.nat (e := env₀) 2).mul (((((Sign.nat (e := env₀) 1).add (((Sign.nat (e := env₀) 2).mul fact₀5).mul fact₀6)).div (.var 6) fact₀7.strict).div (.nat 2) (Sign.nat (e := env₀) 2).strict).add fact₀12)).mul fact₀13)).div (.var 8) fact₀14.strict).div (.nat 2) (Sign.nat (e := env₀) 2).strict).add fact₀19) (by decide +kernel)
    have known₀ := known₀.divisor 9 (.inl fact₀24.strict)
    have fact₀27 := known₀.sign (.sub (.var 9) (.var 7)) ((((Sign.nat (e := env₀) 1).div (.var 8) fact₀14.strict).div (.nat 2) (Sign.nat (e := env₀) 2).strict).add fact₀19) (by decide +kernel)
    have fact₀28 := ((convex_interpolation (e := env₀) (.nat 0) class_f).at ⟨(.var 2), .zero, (.num (.var 10))⟩ ⟨(.var 6), (.var 7), (.num (.var 14))⟩ ⟨at_x_star.proximal, rfl⟩ ⟨(at_y (k + 1) within₀).proximal, rfl⟩).weigh (.sub (.var 9) (.var 7)) fact₀27.nonneg
    have fact₀29 := known₀.sign (.var 7) (((((Sign.nat (e := env₀) 1).add (((Sign.nat (e := env₀) 2).mul fact₀5).mul fact₀6)).div (.var 6) fact₀7.strict).div (.nat 2) (Sign.nat (e := env₀) 2).strict).add fact₀12) (by decide +kernel)
    have fact₀30 := ((convex_interpolation (e := env₀) (.nat 0) class_f).at ⟨(.var 3), (.var 4), (.num (.var 12))⟩ ⟨(.var 6), (.var 7), (.num (.var 14))⟩ ⟨(at_y k (Nat.lt_of_succ_lt within₀)).proximal, rfl⟩ ⟨(at_y (k + 1) within₀).proximal, rfl⟩).weigh (.var 7) fact₀29.nonneg
    have fact₀31 := known₀.sign (.div (.pow (.sub (.var 9) (.var 7)) 2) (.nat 2)) ((((((Sign.nat (e := env₀) 1).div (.var 8) fact₀14.strict).div (.nat 2) (Sign.nat (e := env₀) 2).strict).add fact₀19).mul ((((Sign.nat (e := env₀) 1).div (.var 8) fact₀14.strict).div (.nat 2) (Sign.nat (e := env₀) 2).strict).add fact₀19)).div (.nat 2) (Sign.nat (e := env₀) 2).strict) (by decide +kernel)
    have fact₀32 := (Holds.le env₀ (.inner (.add (.add (.var 7) (.smul (.div (.mul (.var 8) (.var 7)) (.var 9)) (.sub (.var 6) (.var 3)))) (.smul (.div (.mul (.var 8) (.sub (.var 9) (.var 7))) (.var 9)) (.sub (.var 6) (.var 5)))) (.add (.add (.var 7) (.smul (.div (.mul (.var 8) (.var 7)) (.var 9)) (.sub (.var 6) (.var 3)))) (.smul (.div (.mul (.var 8) (.sub (.var 9) (.var 7))) (.var 9)) (.sub (.var 6) (.var 5))))) (.mul (.div (.nat 1) (.nat 4)) (.inner (.add (.smul (.div (.mul (.var 8) (.var 7)) (.var 9)) (.sub (.var 6) (.var 3))) (.smul (.div (.mul (.var 8) (.sub (.var 9) (.var 7))) (.var 9)) (.sub (.var 6) (.var 5)))) (.add (.smul (.div (.mul (.var 8) (.var 7)) (.var 9)) (.sub (.var 6) (.var 3))) (.smul (.div (.mul (.var 8) (.sub (.var 9) (.var 7))) (.var 9)) (.sub (.var 6) (.var 5)))))) (given (k + 1) within₀)).weigh (.div (.pow (.sub (.var 9) (.var 7)) 2) (.nat 2)) fact₀31.nonneg
    have fact₀33 := known₀.sign (.div (.mul (.nat 3) (.pow (.sub (.var 9) (.var 7)) 2)) (.nat 8)) ((((Sign.nat (e := env₀) 3).mul ((((Sign.nat (e := env₀) 1).div (.var 8) fact₀14.strict).div (.nat 2) (Sign.nat (e := env₀) 2).strict).add fact₀19)).mul ((((Sign.nat (e := env₀) 1).div (.var 8) fact₀14.strict).div (.nat 2) (Sign.nat (e := env₀) 2).strict).add fact₀19)).div (.nat 8) (Sign.nat (e := env₀) 8).strict) (by decide +kernel)
    have fact₀34 := (Holds.sq env₀ (.add (.sub (.sub (.smul (.div (.mul (.mul (.var 8) (.sub (.var 7) (.var 5))) (.sub (.var 9) (.var 7))) (.var 9)) (.var 4)) (.smul (.div (.mul (.var 8) (.var 7)) (.var 9)) (.var 3))) (.smul (.div (.mul (.var 8) (.sub (.var 9) (.var 7))) (.var 9)) (.var 1))) (.smul (.var 8) (.var 6)))).weigh (.div (.mul (.nat 3) (.pow (.sub (.var 9) (.var 7)) 2)) (.nat 8)) fact₀33.nonneg
    exact known₀.le (.add (.sub (.mul (.var 9) (.num (.var 14))) (.mul (.var 9) (.num (.var 10)))) (.mul (.div (.nat 1) (.nat 2)) (.inner (.sub (.sub (.var 5) (.var 2)) (.smul (.sub (.var 9) (.var 7)) (.var 7))) (.sub (.sub (.var 5) (.var 2)) (.smul (.sub (.var 9) (.var 7)) (.var 7)))))) (.mul (.nat 1) (.add (.sub (.mul (.var 7) (.num (.var 12))) (.mul (.var 7) (.num (.var 10)))) (.mul (.div (.nat 1) (.nat 2)) (.inner (.sub (.sub (.var 1) (.var 2)) (.smul (.sub (.var 7) (.var 5)) (.var 4))) (.sub (.sub (.var 1) (.var 2)) (.smul (.sub (.var 7) (.var 5)) (.var 4))))))) (fact₀34.add (fact₀32.add (fact₀30.add (fact₀28.add (Holds.nat env₀ 0))))) (by decide +kernel)
  let env₀ : Env K E := Env.mk (Lean.RArray.get (.branch 4 (.branch 2 (.branch 1 (.leaf m₀) (.leaf (((m₀ + 1 : Nat) : K)))) (.branch 3 (.leaf (A 0)) (.leaf (A m₀)))) (.branch 6 (.branch 5 (.leaf (L m₀)) (.leaf (A (m₀ + 1)))) (.branch 7 (.leaf (f x_star)) (.branch 8 (.leaf (xi m₀)) (.leaf (f (y (m₀ + 1))))))))) (Lean.RArray.get (.branch 3 (.branch 1 (.leaf (y m₀)) (.branch 2 (.leaf (u m₀)) (.leaf x_star))) (.branch 4 (.leaf (y (m₀ + 1))) (.branch 5 (.leaf (s m₀)) (.leaf (u (m₀ + 1))))))) (Lean.RArray.get (.leaf 0))
  have floors₀ := allFloors₀ m₀ (Nat.lt_succ_self m₀)
  have known₀ := Known.nothing env₀
  have fact₀1 := Sign.le (e := env₀) (.nat 0) (.var 0) (index_nonneg m₀)
  have known₀ := known₀.number 1 (.add (.var 0) (.nat 1)) (Semiring.natCast_succ _)
  have fact₀3 := Sign.le (e := env₀) (.nat 0) (.var 3) floors₀.1
  have fact₀4 := Sign.lt (e := env₀) (.nat 0) (.var 4) (range_L m₀ (Nat.lt_succ_self m₀))
  have fact₀5 := known₀.sign (.var 4) fact₀4 (by decide +kernel)
  have known₀ := known₀.divisor 4 (.inl fact₀5.strict)
  have known₀ := known₀.power 5 2 (.sub (.mul (.div (.add (.mul (.mul (.nat 2) (.var 3)) (.var 4)) (.nat 1)) (.var 4)) (.var 5)) (.pow (.var 3) 2)) (root_A m₀ (Nat.lt_succ_self m₀)).1
  have fact₀8 := Sign.le (e := env₀) (.div (.add (.mul (.mul (.nat 2) (.var 3)) (.var 4)) (.nat 1)) (.mul (.nat 2) (.var 4))) (.var 5) (root_A m₀ (Nat.lt_succ_self m₀)).2
  have fact₀9 := known₀.sign (.sub (.pow (.sub (.var 5) (.div (.add (.mul (.mul (.nat 2) (.var 3)) (.var 4)) (.nat 1)) (.mul (.nat 2) (.var 4)))) 2) (.pow (.sub (.div (.add (.mul (.mul (.nat 2) (.var 3)) (.var 4)) (.nat 1)) (.mul (.nat 2) (.var 4))) (.div (.add (.mul (.mul (.nat 2) (.var 3)) (.var 4)) (.nat 1)) (.mul (.nat 2) (.var 4)))) 2)) (((((Sign.nat (e := env₀) 1).add (((Sign.nat (e := env₀) 4).mul fact₀3).mul fact₀4)).div (.var 4) fact₀5.strict).div (.var 4) fact₀5.strict).div (.nat 4) (Sign.nat (e := env₀) 4).strict) (by decide +kernel)
  have fact₀10 := fact₀8.root (.sub (.div (.add (.mul (.mul (.nat 2) (.var 3)) (.var 4)) (.nat 1)) (.mul (.nat 2) (.var 4))) (.div (.add (.mul (.mul (.nat 2) (.var 3)) (.var 4)) (.nat 1)) (.mul (.nat 2) (.var 4)))) fact₀9
  have known₀ := known₀.vector 5 (.sub (.var 1) (.smul (.sub (.var 5) (.var 3)) (.var 4))) (step_u_2 m₀ (Nat.lt_succ_self m₀))
  have fact₀12 := known₀.sign (.var 5) (((((Sign.nat (e := env₀) 1).add (((Sign.nat (e := env₀) 2).mul fact₀3).mul fact₀4)).div (.var 4) fact₀5.strict).div (.nat 2) (Sign.nat (e := env₀) 2).strict).add fact₀10) (by decide +kernel)
  have known₀ := known₀.divisor 5 (.inl fact₀12.strict)
  have fact₀15 := known₀.sign (.div (.nat 1) (.nat 2)) ((Sign.nat (e := env₀) 1).div (.nat 2) (Sign.nat (e := env₀) 2).strict) (by decide +kernel)
  have fact₀16 := (Holds.sq env₀ (.sub (.sub (.var 1) (.var 2)) (.smul (.sub (.var 5) (.var 3)) (.var 4)))).weigh (.div (.nat 1) (.nat 2)) fact₀15.nonneg
  have finish₀ : A (m₀ + 1) * (f (y (m₀ + 1)) - f x_star) ≤ V₀ m₀ + 0 := known₀.le (.mul (.var 5) (.sub (.num (.var 8)) (.num (.var 6)))) (.add (.add (.sub (.mul (.var 5) (.num (.var 8))) (.mul (.var 5) (.num (.var 6)))) (.mul (.div (.nat 1) (.nat 2)) (.inner (.sub (.sub (.var 1) (.var 2)) (.smul (.sub (.var 5) (.var 3)) (.var 4))) (.sub (.sub (.var 1) (.var 2)) (.smul (.sub (.var 5) (.var 3)) (.var 4)))))) (.num (.nat 0))) (fact₀16.add (Holds.nat env₀ 0)) (by decide +kernel)
  have fact₀18 := known₀.sign (.nat 1) (Sign.nat (e := env₀) 1) (by decide +kernel)
  have fact₀19 := known₀.sign (.sub (.sub (.mul (.div (.nat 1) (.mul (.nat 2) (.var 5))) (.var 5)) (.add (.mul (.div (.nat 1) (.nat 2)) (.nat 1)) (.nat 0))) (.nat 0)) (Sign.nat (e := env₀) 0) (by decide +kernel)
  exact (Potential.mk start₀ decrease₀ finish₀ fact₀18.nonneg fact₀15.nonneg fact₀12.strict).sublinear initial fact₀19.nonneg

#print axioms bound
