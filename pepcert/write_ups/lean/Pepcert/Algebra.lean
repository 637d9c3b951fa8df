import Pepcert.Definitions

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
