import Pepcert.Syntax
import Pepcert.Semidefinite

/-! # The checker of a bound after a given number of steps -/

noncomputable section
namespace Pepcert
open Lean.Grind
variable {K E : Type} [OrderedField K] [InnerSpace K E]

open Field.NormNum (ofRat ofRat_add ofRat_sub ofRat_mul ofRat_div ofRat_neg ofRat_npow ofNat_eq)
attribute [local simp] Ring.intCast_add Ring.intCast_mul Ring.intCast_neg Ring.intCast_zero
  Ring.intCast_one Ring.intCast_natCast

/-! ## Coefficients: with no symbols, each is a rational number -/

abbrev Env.rational (vec : Nat → E) (val : Nat → K) : Env K E := ⟨fun _ => 0, vec, val⟩

def Divisor.rat : Divisor → Rat
  | var _ => 0 | nat n => n | mul a b => a.rat * b.rat | pow a n => a.rat ^ n

def Num.rat : Num → Rat
  | var _ => 0 | nat n => n | neg a => -a.rat | add a b => a.rat + b.rat | sub a b => a.rat - b.rat
  | mul a b => a.rat * b.rat | div a b => a.rat / b.rat | pow a n => a.rat ^ n

theorem Divisor.eval_eq (c : Divisor) : c.eval (fun _ => (0 : K)) = ofRat c.rat := by
  induction c <;> simp only [eval, rat, ofRat_zero, ofRat_mul, ofRat_npow, *]
  exact ofNat_eq _

theorem Num.eval_eq (c : Num) : c.eval (fun _ => (0 : K)) = ofRat c.rat := by
  induction c <;> simp only [eval, rat, ofRat_zero, ofRat_neg, ofRat_add, ofRat_sub, ofRat_mul,
    ofRat_div, ofRat_npow, Divisor.eval_eq, *]
  exact ofNat_eq _

theorem Inverse.rational (w a : Num) (h : 0 ≤ w.rat ∧ w.rat * a.rat = 1) :
    Inverse (w.eval fun _ => (0 : K)) (a.eval fun _ => 0) := by
  have one : (ofRat w.rat : K) * ofRat a.rat = 1 := by rw [← ofRat_mul, h.2, ofRat_one]
  have := ofRat_nonneg (K := K) h.1
  have : (ofRat w.rat : K) ≠ 0 := by grind
  rw [Num.eval_eq, Num.eval_eq]; exact ⟨by grind, one⟩

/-! ## Vectors, multiplied out -/

/-- A rational multiple of an integer combination of the unknown vectors. -/
structure Lin where
  c : Frac
  row : Row

def Lin.eval (v : Nat → K) (l : Lin) : K := l.c.eval K * dot v 0 l.row

def Lin.Is (e : Nat → E) (l : Lin) (x : E) : Prop := ∀ z, ⟪x, z⟫ = l.eval fun i => ⟪e i, z⟫

def Lin.smul (c : Frac) (l : Lin) : Lin := ⟨c.mul l.1, l.2⟩

def Lin.add (l m : Lin) : Lin :=
  let D := Nat.lcm l.1.2 m.1.2
  l.1.isZero.rec (m.1.isZero.rec ⟨⟨.ofNat 1, D⟩, axpy (l.1.over D) l.2 (scale (m.1.over D) m.2)⟩ l) m

theorem Lin.eval_smul (v : Nat → K) (c l) : (Lin.smul c l).eval v = c.eval K * l.eval v := by
  simp only [eval, smul, Frac.eval_mul, Semiring.mul_assoc]

theorem Lin.eval_add (v : Nat → K) (l m : Lin) : (l.add m).eval v = l.eval v + m.eval v := by
  cases hl : l.c.isZero
  case true => simp only [add, eval, hl, Frac.eval_of_isZero hl]; grind
  cases hm : m.c.isZero
  case true => simp only [add, eval, hl, hm, Frac.eval_of_isZero hm]; grind
  have ne : Nat.lcm l.c.den m.c.den ≠ 0 :=
    Nat.lcm_ne_zero (by have := l.c.isZero_iff; grind) (by have := m.c.isZero_iff; grind)
  simp only [add, eval, hl, hm, dot_axpy, dot_scale, l.c.cast_over (Nat.dvd_lcm_left ..) ne,
    m.c.cast_over (Nat.dvd_lcm_right ..) ne]
  generalize Nat.lcm _ _ = D at ne
  have inv := Field.mul_inv_cancel (a := (D : K)) (by have := natCast_pos (K := K) ne; grind)
  rw [show Frac.eval K ⟨.ofNat 1, D⟩ = ((1 : Int) : K) * (D : K)⁻¹ from rfl, Ring.intCast_one]
  generalize (D : K)⁻¹ = a at inv; grind

def Vec.lin (table : Nat → Lin) : Vec → Lin
  | var i => table i | zero => ⟨Pepcert.zero, []⟩ | neg x => (x.lin table).smul minus
  | add x y => (y.lin table).add (x.lin table)
  | sub x y => ((y.lin table).smul minus).add (x.lin table)
  | smul c x => (x.lin table).smul (.of c.rat)

def unit (i : Nat) : Row := i.rec [.ofNat 1] fun _ r => .ofNat 0 :: r

theorem dot_unit (v : Nat → K) (i k) : dot v k (unit i) = v (k + i) := by
  induction i generalizing k with
  | zero => show dot v k [1] = _; simp [dot]; grind
  | succ i ih => show dot v k (0 :: unit i) = _; simp [dot, ih, Nat.add_assoc, Nat.add_comm 1]; grind

variable {e : Nat → E} {v : Nat → K}

theorem shift (x y : E) : x = x - y + y := ext fun _ => by expand; grind

theorem Vec.lin_is {table} (ht : ∀ i, Lin.Is e (table i) (e i)) (x : Vec) :
    (x.lin table).Is e (x.eval (.rational e v)) := by
  intro z
  induction x with
  | var i => exact ht i z
  | zero => simp [lin, eval, Lin.eval, zero_inner, dot]; grind
  | _ =>
    simp_all [lin, eval, Lin.eval_add, Lin.eval_smul, neg_inner, add_inner, sub_inner,
      smul_inner, Num.eval_eq] <;> grind

def expansion (steps : List (Nat × Vec)) : Nat → Lin :=
  steps.rec (fun i => ⟨one, unit i⟩) fun step _ table i =>
    (Nat.beq i step.1).rec (table i) (step.2.lin table)

theorem expansion_is (steps) (hs : Defines (.rational e v) steps) (i) :
    (expansion steps i).Is e (e i) := by
  induction steps generalizing i with
  | nil => intro z; simp [expansion, Lin.eval, dot_unit]; grind
  | cons step steps ih =>
    unfold expansion; dsimp only; cases h : Nat.beq i step.1
    · exact ih hs.2 i
    · rw [Nat.eq_of_beq_eq_true h, show e step.1 = _ from hs.1]; exact step.2.lin_is (ih hs.2)

/-! ## Expressions, multiplied out -/

/-- Add to `l` the constant of `c * s`, and then the coefficients of its values. -/
def Expr.values (c : Frac) (l : Lin) : Expr → Lin
  | val i => Lin.add ⟨c, unit (Nat.succ i)⟩ l
  | num a => Lin.add ⟨c.mul (.of a.rat), unit 0⟩ l
  | neg s => s.values (c.mul minus) l
  | add s t => s.values c (t.values c l)
  | sub s t => s.values c (t.values (c.mul minus) l)
  | mul a s => s.values (c.mul (.of a.rat)) l
  | inner _ _ => l

/-- Add to `ts` the products of `c * s`. -/
def Expr.products (table : Nat → Lin) (c : Frac) (ts : List (Product Frac)) : Expr → List (Product Frac)
  | val _ | num _ => ts
  | neg s => s.products table (c.mul minus) ts
  | add s t => s.products table c (t.products table c ts)
  | sub s t => s.products table c (t.products table (c.mul minus) ts)
  | mul a s => s.products table (c.mul (.of a.rat)) ts
  | inner x y =>
    c.isZero.rec (⟨(c.mul (x.lin table).1).mul (y.lin table).1, (x.lin table).2, (y.lin table).2⟩ :: ts) ts

def withOne (v : Nat → K) : Nat → K | 0 => 1 | i + 1 => v i

theorem Expr.parts {table} (ht : ∀ i, Lin.Is e (table i) (e i)) (s : Expr) (c ts l) :
    total e (s.products table c ts) + (s.values c l).eval (withOne v) =
      c.eval K * s.eval (.rational e v) + total e ts + l.eval (withOne v) := by
  induction s generalizing c ts l with
  | val i | num a =>
    simp only [products, eval, values, Lin.eval_add]
    simp [Lin.eval, dot_unit, withOne, Num.eval_eq]; grind
  | neg s ih | mul a s ih => simp [products, eval, values, ih, Num.eval_eq]; grind
  | add s t hs ht | sub s t hs ht =>
    simp only [products, eval, values, hs]
    rw [Semiring.add_assoc, ht]; clear hs ht; try simp
    grind
  | inner x y =>
    have hy (i) : ⟪e i, y.eval (.rational e v)⟫ =
        (y.lin table).c.eval K * dot (gram e i) 0 (y.lin table).row := by
      rw [inner_comm]; exact y.lin_is ht _
    cases hc : c.isZero <;>
      simp only [products, eval, values, total, x.lin_is ht _, Lin.eval, hy, dot_mul, hc,
        Frac.eval_mul, Frac.eval_of_isZero] <;> clear hy ht <;> grind

/-! ## The check -/

structure Certificate where
  /-- The first vectors are unknown, and `steps` defines the others. -/
  unknowns : Nat
  steps : List (Nat × Vec)
  /-- The common denominator of the weights. -/
  den : Nat
  /-- Up to a dominant matrix, the remainder is the sum of their squares over `squareDen`. -/
  squares : List Row
  squareDen : Nat

def Certificate.check (c : Certificate) (lhs rhs used : Expr) : Bool :=
  let rest := Expr.sub (.mul (.nat c.den) (.sub rhs lhs)) used
  let squares := c.squares.map fun r => ⟨minus.mul (.of (c.den / c.squareDen)), r, r⟩
  let values := rest.values one ⟨zero, []⟩
  c.den != 0 && values.row.tail.all isZero && 0 ≤ values.c.num * values.row.headD 0 &&
    semidefinite c.unknowns (rest.products (expansion c.steps) one squares)

theorem Certificate.sound (c : Certificate) (e : Nat → E) (v : Nat → K) (lhs rhs : Expr) {used}
    (hs : Defines (.rational e v) c.steps) (hu : Nonneg (.rational e v) used)
    (ok : c.check lhs rhs used) : lhs.eval (.rational e v) ≤ rhs.eval (.rational e v) := by
  simp only [check, Bool.and_eq_true, decide_eq_true_eq] at ok
  obtain ⟨⟨⟨den, cancel⟩, constant⟩, psd⟩ := ok
  have ht := expansion_is c.steps hs
  have psd := semidefinite_sound e psd
  have parts := Expr.parts (v := v) ht (.sub (.mul (.nat c.den) (.sub rhs lhs)) used) one
    (c.squares.map fun r => ⟨minus.mul (.of (c.den / c.squareDen)), r, r⟩) ⟨zero, []⟩
  generalize Expr.values _ _ _ = l at cancel constant parts
  have zero (r : Row) (h : r.all isZero) (i) : dot (withOne v) i r = 0 := by
    induction r generalizing i with
    | nil => rfl
    | cons a r ih =>
      have ⟨ha, hr⟩ := Bool.and_eq_true_iff.1 h
      have : a = 0 := by simpa using ha
      simp only [dot, this, ih hr, Ring.intCast_zero]; clear ih h hr psd parts; grind
  have values : 0 ≤ l.eval (withOne v) := by
    refine le_of_slack (div_nonneg (cast_nonneg constant) (OrderedRing.natCast_nonneg (a := l.c.den))) ?_
    rw [Lin.eval, dot_split, zero _ cancel, Frac.eval, Ring.intCast_mul, Field.div_eq_mul_inv, withOne]
    generalize (l.c.den : K)⁻¹ = a; clear psd zero parts; grind
  have squares (rs : List Row) :
      0 ≤ -total e (rs.map fun r => ⟨minus.mul (.of (c.den / c.squareDen)), r, r⟩) := by
    clear psd zero values ht parts
    induction rs with
    | nil => simp [total]; grind
    | cons r rs ih =>
      have w : (0 : K) ≤ ofRat (c.den / c.squareDen) := by
        rw [ofRat_div, ← Field.NormNum.natCast_eq, ← Field.NormNum.natCast_eq]
        exact div_nonneg OrderedRing.natCast_nonneg OrderedRing.natCast_nonneg
      refine le_of_slack (add_nonneg ih (mul_nonneg w (square_nonneg e r))) ?_
      simp only [List.map, total, Frac.eval_mul, eval_minus, Frac.eval_of]
      generalize (ofRat _ : K) = a; clear w ih; grind
  refine le_of_slack (nonneg_of_mul (natCast_pos (n := c.den) (by simpa using den)) ?_) rfl
  refine le_of_slack (add_nonneg (add_nonneg psd values) (add_nonneg (squares c.squares) hu.out)) ?_
  rw [parts]
  simp only [Expr.eval, Num.eval, eval_one, Lin.eval, dot, Semiring.ofNat_eq_natCast c.den]
  clear psd zero values squares ht parts; grind

/-! ## One condition on many pairs of samples, with whole weights -/

theorem Holds.whole {e : Env K E} {s} (w : Nat) (h : Nonneg e s) : Nonneg e (.mul (.nat w) s) :=
  h.weigh (.nat w) (OrderedRing.ofNat_nonneg w)

def Sampled (e : Env K E) (R : E → E → Prop) (f : E → K) : List Sample → Prop
  | [] => True
  | p :: ps => p.Of e R f ∧ Sampled e R f ps

theorem Sampled.get {e : Env K E} {R f p} : ∀ {ps} {i : Nat}, Sampled e R f ps → ps[i]? = some p →
    p.Of e R f
  | _ :: _, 0, h, found => Option.some.inj found ▸ h.1
  | _ :: _, _ + 1, h, found => get h.2 found

def weighted (condition : Sample → Sample → Expr) (ps qs : List Sample) :
    List (Nat × Nat × Nat) → Expr
  | [] => .num (.nat 0)
  | (i, j, w) :: ws => match ps[i]?, qs[j]? with
    | some p, some q => .add (.mul (.nat w) (condition p q)) (weighted condition ps qs ws)
    | _, _ => .num (.nat 0)

theorem Meets.all {e : Env K E} {R S f condition} (h : Meets e (0 ≤ ·) R S f condition) (ps qs ws)
    (hp : Sampled e R f ps) (hq : Sampled e S f qs) : Nonneg e (weighted condition ps qs ws) := by
  induction ws with
  | nil => exact .nat e 0
  | cons w ws ih =>
    unfold weighted; split
    next p q i j => exact ((h.at p q (hp.get i) (hq.get j)).whole _).add ih
    next => exact .nat e 0

end Pepcert
end
