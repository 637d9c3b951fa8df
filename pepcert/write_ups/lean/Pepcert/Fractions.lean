import Pepcert.Algebra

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
