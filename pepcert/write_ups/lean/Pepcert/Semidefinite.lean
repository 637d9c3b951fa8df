import Pepcert.Rows

/-! # A test that a sum of inner products is never negative -/

noncomputable section
namespace Pepcert
open Lean.Grind
variable {K E : Type} [OrderedField K] [InnerSpace K E]

attribute [local simp] Ring.intCast_add Ring.intCast_mul Ring.intCast_neg Ring.intCast_zero
  Ring.intCast_one Ring.intCast_natCast

def mapK {α β} (f : α → β) (l : List α) : List β := l.rec [] fun a _ r => f a :: r

@[simp] theorem mapK_eq {α β} (f : α → β) (l) : mapK f l = l.map f := by
  induction l with | nil => rfl | cons a l ih => exact congrArg _ ih

def first (r : Row) : Int := r.rec (.ofNat 0) fun a _ _ => a
def others (r : Row) : Row := r.rec [] fun _ r _ => r

theorem first_eq : first = (·.headD 0) := funext fun r => by cases r <;> rfl
theorem others_eq : others = List.tail := funext fun r => by cases r <;> rfl

/-- Whether `M + Mᵀ - diag owed` is diagonally dominant. -/
def dominant : Nat → List Row → Row → Bool
  | 0, M, owed => M.isEmpty && owed.isEmpty
  | n + 1, M, owed =>
    let off := axpy 1 (mapK first M.tail) (M.headD []).tail
    owed.headD 0 + norm off ≤ 2 * (M.headD []).headD 0 &&
      dominant n (mapK others M.tail) (axpy 1 (mapK (fun a => .ofNat (iabs a)) off) owed.tail)

def gram (e : Nat → E) (i j : Nat) : K := ⟪e j, e i⟫

theorem cross_bound (e : Nat → E) (k x i) :
    0 ≤ 2 * dot (gram e k) i x + ((norm x : Int) : K) * gram e k k
      + dot (fun j => gram e j j) i (x.map fun a => a.natAbs) := by
  induction x generalizing i with
  | nil => simp [dot]; grind
  | cons a x ih =>
    simp only [dot, List.map, norm_cons, Int.natCast_add, Ring.intCast_add]
    by_cases h : 0 ≤ a
    · refine le_of_slack (add_nonneg (ih (i + 1))
        (mul_nonneg (cast_nonneg h) (normSq_nonneg (e i + e k)))) ?_
      rw [show (a.natAbs : Int) = a by omega]; simp only [gram]; expand; grind
    · refine le_of_slack (add_nonneg (ih (i + 1))
        (mul_nonneg (cast_nonneg (a := -a) (by omega)) (normSq_nonneg (e i - e k)))) ?_
      rw [show (a.natAbs : Int) = -a by omega]; simp only [gram, Ring.intCast_neg]; expand; grind

theorem quad_column (e : Nat → E) (k M i) : quad (gram e) i k M =
    dot (gram e k) i (M.map (·.headD 0)) + quad (gram e) i (k + 1) (M.map List.tail) := by
  induction M generalizing i with
  | nil => simp [quad, dot]; grind
  | cons r M ih =>
    have : gram e i k = gram e k i := inner_comm ..
    simp only [quad, dot, List.map, ih, dot_split _ k r]; grind

theorem dominant_sound (e : Nat → E) (n M owed k) (ok : dominant n M owed) :
    dot (fun j => gram e j j) k owed ≤ 2 * quad (gram e) k k M := by
  induction n generalizing M owed k with
  | zero => simp [dominant] at ok; simp [ok, dot, quad]; grind
  | succ n ih =>
    simp only [dominant, mapK_eq, first_eq, others_eq, iabs_eq, Int.ofNat_eq_natCast,
      Bool.and_eq_true, decide_eq_true_eq] at ok
    have rest := slack (ih _ _ (k + 1) ok.2)
    have own := mul_nonneg (cast_nonneg (K := K) (Int.sub_nonneg_of_le ok.1)) (normSq_nonneg (e k))
    have off := cross_bound e k (axpy 1 (M.tail.map (·.headD 0)) (M.headD []).tail) (k + 1)
    refine le_of_slack (add_nonneg rest (add_nonneg own off)) ?_
    rw [quad_split _ k k M, quad_column e k, dot_split _ k owed, dot_split _ k (M.headD []),
      show ‖e k‖² = gram e k k from rfl]
    simp only [dot_axpy, Ring.intCast_sub, Ring.intCast_add, Ring.intCast_mul]
    clear rest own off ok ih; grind

/-! ## Rational sums of products -/

def total (e : Nat → E) : List (Product Frac) → K
  | [] => 0
  | t :: ts => t.c.eval K * dot (fun i => dot (gram e i) 0 t.b) 0 t.a + total e ts

def commonDen (ts : List (Product Frac)) : Nat := ts.rec 1 fun t _ D => Nat.lcm t.c.den D

def cleared (D : Nat) (ts : List (Product Frac)) : List (Product Int) :=
  mapK (fun t => ⟨t.c.over D, t.a, t.b⟩) ts

theorem quad_cleared (e : Nat → E) (D ts M) (h : commonDen ts ∣ D) (ne : D ≠ 0) :
    quad (gram e) 0 0 (assemble (cleared D ts) M) = D * total e ts + quad (gram e) 0 0 M := by
  induction ts with
  | nil => show quad _ 0 0 M = _; simp [total]; grind
  | cons t ts ih =>
    refine (quad_outer _ (t.c.over D) t.b t.a (assemble (cleared D ts) M) 0).trans ?_
    rw [ih (Nat.dvd_trans (Nat.dvd_lcm_right ..) h), total,
      t.c.cast_over (Nat.dvd_trans (Nat.dvd_lcm_left ..) h) ne]
    clear ih h ne; grind

def isDense (t : Product Frac) : Bool :=
  Nat.blt 4 (t.a.rec 0 fun a _ n => (isZero a).rec (Nat.succ n) n)

/-- Whether a sum of products in `n` vectors is diagonally dominant, and so never negative. -/
def semidefinite (n : Nat) (ts : List (Product Frac)) : Bool :=
  let dense := ts.filter isDense
  let sparse := ts.filter (!isDense ·)
  let ints := cleared (commonDen dense) dense
  let B := 4 * size ints + 3
  let M := ((packed B ints).map (digits B n)).map (scale (commonDen sparse))
  commonDen sparse * commonDen dense != 0 && (packed B ints).all (digitsOK B n (size ints)) &&
    dominant n (assemble (cleared (commonDen sparse * commonDen dense) sparse) M) []

theorem semidefinite_sound (e : Nat → E) {n ts} (ok : semidefinite n ts) : 0 ≤ total e ts := by
  have split : total e ts = total e (ts.filter isDense) + total e (ts.filter (!isDense ·)) := by
    clear ok; induction ts with
    | nil => simp [total]; grind
    | cons t ts ih => cases h : isDense t <;> simp [total, h, ih] <;> grind
  simp only [semidefinite, Bool.and_eq_true] at ok
  have h := dominant_sound e _ _ _ 0 ok.2
  have ne := bne_iff_ne.1 ok.1.1
  rw [quad_cleared _ _ _ _ (Nat.dvd_mul_right ..) ne, quad_scale, quad_digits _ _ ok.1.2,
    quad_cleared _ _ _ _ (Nat.dvd_refl _) (Nat.mul_ne_zero_iff.1 ne).2] at h
  refine nonneg_of_mul (natCast_pos ne) ?_
  simp only [dot, quad, Semiring.natCast_mul, Ring.intCast_natCast] at h ⊢
  rw [split]; clear ok split ne; grind

theorem square_nonneg (e : Nat → E) (r : Row) : 0 ≤ dot (fun i => dot (gram e i) 0 r) 0 r := by
  have ⟨x, hx⟩ : ∃ x : E, ∀ z, ⟪x, z⟫ = dot (fun i => ⟪e i, z⟫) 0 r := by
    generalize 0 = k
    induction r generalizing k with
    | nil => exact ⟨0, zero_inner⟩
    | cons a r ih =>
      have ⟨x, hx⟩ := ih (k + 1)
      exact ⟨(a : K) • e k + x, fun z => by rw [add_inner, smul_inner, hx, dot]⟩
  have row (i) : dot (gram e i) 0 r = ⟪e i, x⟫ := by rw [inner_comm, hx]; rfl
  simp only [row, ← hx]; exact normSq_nonneg x

end Pepcert
end
