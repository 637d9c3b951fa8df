import Pepcert.Syntax
import Pepcert.Polynomials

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
