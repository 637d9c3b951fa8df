import Pepcert.Algebra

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
