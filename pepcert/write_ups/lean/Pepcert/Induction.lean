import Pepcert.Algebra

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
