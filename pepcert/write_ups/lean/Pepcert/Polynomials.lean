import Pepcert.Fractions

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
