import Pepcert.Fractions

/-! # Integer vectors and matrices -/

noncomputable section
namespace Pepcert
open Lean.Grind
variable {K E : Type} [OrderedField K] [InnerSpace K E]

abbrev Row := List Int

/-- `c * x + y`, where a missing entry is 0. -/
def axpy (c : Int) (x : Row) : Row → Row :=
  x.rec (fun y => y) fun a _ go y =>
    (isZero a).rec (y.rec (imul c a :: go []) fun b y _ => iadd (imul c a) b :: go y)
      (y.rec (a :: go []) fun b y _ => b :: go y)

def scale (c : Int) (x : Row) : Row := (isZero (iadd c (.negSucc 0))).rec (axpy c x []) x

def norm (x : Row) : Nat := x.rec 0 fun a _ s => Nat.add (iabs a) s

/-- `M + c a bᵀ`. -/
def outer (c : Int) (b a : Row) : List Row → List Row :=
  a.rec (fun M => M) fun x _ go M =>
    (isZero x).rec (M.rec (axpy (imul c x) b [] :: go []) fun r M _ => axpy (imul c x) b r :: go M)
      (M.rec ([] :: go []) fun r M _ => r :: go M)

def dot (v : Nat → K) : Nat → Row → K
  | _, [] => 0
  | i, a :: x => (a : K) * v i + dot v (i + 1) x

def quad (G : Nat → Nat → K) : Nat → Nat → List Row → K
  | _, _, [] => 0
  | i, j, r :: M => dot (G i) j r + quad G (i + 1) j M

@[simp] theorem axpy_nil : axpy c [] y = y := rfl
@[simp] theorem axpy_cons :
    axpy c (a :: x) y = (c * a + y.headD 0) :: axpy c x y.tail := by
  by_cases h : a = 0 <;> cases y <;> simp [axpy, h]
@[simp] theorem norm_nil : norm [] = 0 := rfl
@[simp] theorem norm_cons : norm (a :: x) = a.natAbs + norm x := by simp [norm]
@[simp] theorem outer_nil : outer c b [] M = M := rfl
theorem outer_cons : outer c b (x :: a) M =
    (if x = 0 then M.headD [] else axpy (c * x) b (M.headD [])) :: outer c b a M.tail := by
  by_cases h : x = 0 <;> cases M <;> simp [outer, h]

attribute [local simp] Ring.intCast_add Ring.intCast_mul Ring.intCast_neg Ring.intCast_zero
  Ring.intCast_one Ring.intCast_natCast

theorem dot_split (v : Nat → K) (i x) :
    dot v i x = ((x.headD 0 : Int) : K) * v i + dot v (i + 1) x.tail := by
  cases x <;> simp [dot]; grind

theorem quad_split (G : Nat → Nat → K) (i j M) :
    quad G i j M = dot (G i) j (M.headD []) + quad G (i + 1) j M.tail := by
  cases M <;> simp [quad, dot]; grind

theorem dot_axpy (v : Nat → K) (c x y i) : dot v i (axpy c x y) = c * dot v i x + dot v i y := by
  induction x generalizing y i with
  | nil => simp [dot]; grind
  | cons a x ih => rw [dot_split v i y]; simp [dot, ih]; grind

theorem dot_scale (v : Nat → K) (c x i) : dot v i (scale c x) = c * dot v i x := by
  cases h : isZero (iadd c (.negSucc 0)) <;> simp only [scale, h]
  · simp [dot_axpy, dot]; grind
  · rw [show c = 1 by simp at h; omega]; simp; grind

theorem dot_mul (v : Nat → K) (t x i) : dot (fun j => t * v j) i x = t * dot v i x := by
  induction x generalizing i <;> simp [dot, *] <;> grind

theorem quad_outer (G : Nat → Nat → K) (c b a M i) :
    quad G i 0 (outer c b a M) = c * dot (fun i => dot (G i) 0 b) i a + quad G i 0 M := by
  induction a generalizing M i with
  | nil => simp [dot]; grind
  | cons x a ih =>
    rw [outer_cons, quad_split G i 0 M]
    split <;> simp [quad, dot, dot_axpy, *] <;> grind

theorem quad_scale (G : Nat → Nat → K) (c M i) :
    quad G i 0 (M.map (scale c)) = c * quad G i 0 M := by
  induction M generalizing i <;> simp [quad, dot_scale, *] <;> grind

/-- A multiple of the product of two combinations. -/
structure Product (α : Type) where
  c : α
  a : Row
  b : Row

def assemble (ts : List (Product Int)) (M : List Row) : List Row :=
  ts.rec M fun t _ M => outer t.c t.b t.a M

/-! ## Dense products: a whole row is one integer in base `B`, so that GMP does the inner loop -/

def pack (B : Int) (x : Row) : Int := x.rec 0 fun a _ s => iadd a (imul B s)

def packed (B : Int) (ts : List (Product Int)) : Row :=
  ts.rec [] fun t _ R => axpy (t.c * pack B t.b) t.a R

def size (ts : List (Product Int)) : Nat :=
  ts.rec 0 fun t _ s => Nat.add (t.c.natAbs * norm t.a * norm t.b) s

/-- The digits of `v`. Nothing is proved about them: `digitsOK` tests them. -/
def digits (B : Nat) (n : Nat) (v : Int) : Row :=
  (n.rec (fun _ => []) (fun _ go w => diff (Nat.mod w B) (B / 2) :: go (Nat.div w B))
    : Nat → Row) (v + (B ^ n / (B - 1) * (B / 2) : Nat)).toNat

def digitsOK (B n bound : Nat) (v : Int) : Bool :=
  pack B (digits B n v) == v && Nat.blt (norm (digits B n v) + bound) B

@[simp] theorem pack_nil : pack B [] = 0 := rfl
@[simp] theorem pack_cons : pack B (a :: x) = a + B * pack B x := by simp [pack]

theorem pack_axpy (B c x y) : pack B (axpy c x y) = c * pack B x + pack B y := by
  induction x generalizing y with
  | nil => simp
  | cons a x ih => cases y <;> simp [ih] <;> grind

theorem norm_axpy (c x y) : norm (axpy c x y) ≤ c.natAbs * norm x + norm y := by
  induction x generalizing y with
  | nil => simp
  | cons a x ih =>
    have := ih y.tail; have := Int.natAbs_mul c a
    cases y <;> simp [Nat.mul_add] at * <;> omega

theorem dot_of_pack (v : Nat → K) {B : Nat} (x i) (h : pack B x = 0) (small : norm x < B) :
    dot v i x = 0 := by
  induction x generalizing i with
  | nil => rfl
  | cons a x ih =>
    simp at h small
    have e : a.natAbs = B * (pack B x).natAbs := by
      rw [show a = -(B * pack B x) by omega]; simp [Int.natAbs_mul]
    have z : pack B x = 0 := Classical.byContradiction fun _ => by
      have := Nat.le_mul_of_pos_right (m := (pack B x).natAbs) B (by omega); omega
    have : a = 0 := by simpa [z] using h
    simp [dot, this, ih _ z (by omega)]; grind

theorem pack_outer (B c b a M) :
    (outer c b a M).map (pack B) = axpy (c * pack B b) a (M.map (pack B)) := by
  induction a generalizing M with
  | nil => rfl
  | cons x a ih => rw [outer_cons]; cases M <;> split <;> simp [pack_axpy, *] <;> grind

theorem norm_outer (c b a M) :
    ((outer c b a M).map norm).sum ≤ c.natAbs * norm a * norm b + (M.map norm).sum := by
  induction a generalizing M with
  | nil => simp
  | cons x a ih =>
    have := ih M.tail; have := norm_axpy (c * x) b (M.headD [])
    rw [outer_cons]
    cases M <;> split <;> simp [Int.natAbs_mul, Nat.mul_add, Nat.add_mul] at * <;> omega

theorem quad_digits (G : Nat → Nat → K) {B n : Nat} (ts)
    (ok : (packed B ts).all (digitsOK B n (size ts))) :
    quad G 0 0 ((packed B ts).map (digits B n)) = quad G 0 0 (assemble ts []) := by
  have e : packed B ts = (assemble ts []).map (pack B) := by
    clear ok; induction ts with
    | nil => rfl
    | cons t ts ih => exact (congrArg _ ih).trans (pack_outer ..).symm
  have small : ((assemble ts []).map norm).sum ≤ size ts := by
    clear ok e; induction ts with
    | nil => exact Nat.le_refl _
    | cons t ts ih => exact Nat.le_trans (norm_outer ..) (Nat.add_le_add_left ih _)
  rw [e] at ok ⊢; clear e
  generalize assemble ts [] = M at *
  suffices ∀ i, quad G i 0 ((M.map (pack B)).map (digits B n)) = quad G i 0 M from this 0
  induction M with
  | nil => exact fun _ => rfl
  | cons r M ih =>
    intro i
    simp only [List.map_cons, List.all_cons, List.sum_cons, Bool.and_eq_true, quad] at ok small ⊢
    have ⟨same, fits⟩ := Bool.and_eq_true_iff.1 ok.1
    simp only [beq_iff_eq, Nat.blt_eq] at same fits
    have bound := norm_axpy (-1) r (digits B n (pack B r))
    have := dot_of_pack (G i) (B := B) (axpy (-1) r (digits B n (pack B r))) 0
      (by rw [pack_axpy, same]; omega) (by simp at bound; omega)
    rw [ih ok.2 (by omega)]; simp [dot_axpy] at this; grind

end Pepcert
end
