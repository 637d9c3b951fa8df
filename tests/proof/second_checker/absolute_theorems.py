"""The section "A theorem of the second version", with a function for each of its lists of rules."""

from fractions import Fraction

from .absolute_steps import COMBINATION, PRODUCTS, QUANTITY, STEP, Unrolled, branches, check_shape
from .formulas import (
    CHOICES,
    NEXT_CHOICES,
    NEXT_ROOTS,
    NUMBERS,
    PARAMETERS,
    ROOTS,
    any_formula,
    lift,
    symbol,
)
from .page import IS_OPERATOR, check_constant_names, check_constants, conditions, slack
from .ranges import Range, RangedDomain
from .shapes import index, mapping, name, number, one_of, or_null, read, text
from .terms import Terms, combine, inner, square, total, unknown
from .theorems import K, formulas_in, substituted

FLAG = one_of(True, False)
RANGE = (name, or_null(any_formula), FLAG, or_null(any_formula), FLAG)
PROOF = {
    "conditions": [(text, text, [index], any_formula)],
    "constraints": [(index, any_formula)],
    "squares": [(any_formula, COMBINATION)],
}
AT_START, AT_END = ("scale", "offset"), ("weight", "extra", "bound", "floor")
THEOREM = {
    "format": text,
    "parameters": [RANGE],
    "choices": [RANGE],
    "terms": [{"name": name, "class": one_of(*IS_OPERATOR), "constants": mapping(any_formula)}],
    "opening": STEP,
    "step": STEP,
    "names": [name],
    "notes": [text],
    "numbers": [(name, number, any_formula, any_formula)],
    "roots": [(name, any_formula, any_formula, any_formula)],
    "initial": QUANTITY,
    "metric": QUANTITY,
    "first_metric": or_null(QUANTITY),
    "ends": mapping(COMBINATION),
    "over": one_of("last", "best", "mean"),
    "potential": {"constant?": any_formula, "values": COMBINATION, "products": PRODUCTS},
    **dict.fromkeys(("initial_bound", "factor", *AT_START, *AT_END), any_formula),
    **{f"proof_of_{part}": PROOF for part in ("start", "step", "end")},
}


def ranges(symbols, entries):
    assert len(entries) <= len(symbols), "too many ranges"
    return [Range(s, *entry[1:]) for s, entry in zip(symbols, entries, strict=False)]


class Theorem:
    def __init__(self, file):
        self.file, self.size = file, len(file["names"])
        self.classes = [term["class"] for term in file["terms"]]
        assert self.size, "there is no state"
        assert len(self.classes) <= 64, "too many terms"
        assert len(file["numbers"]) <= len(NUMBERS), "too many numbers"
        assert len(file["roots"]) <= len(ROOTS), "too many roots"
        self.parameters = ranges(PARAMETERS, file["parameters"])
        self.choices = ranges(CHOICES, file["choices"])
        self.starts, self.nexts, self.floors = (
            {t: entry[place] for t, entry in zip(NUMBERS, file["numbers"], strict=False)}
            for place in (1, 2, 3)
        )
        self.roots = {u: entry[1:] for u, entry in zip(ROOTS, file["roots"], strict=False)}
        self.fixed = RangedDomain({}, {}, self.parameters)
        self.general = RangedDomain(
            {"n": K + 1} | self.floors, self.roots, self.parameters + self.choices
        )
        self.steady = {"n", *(own.symbol for own in self.parameters)}
        for u, root in self.roots.items():
            if all(c.symbols <= self.steady for c in root):
                self.steady.add(u)


def defines_without_k(domain, node):
    return all("k" not in c.symbols and domain.defines(c) for c in formulas_in(node))


def check_ranges(theorem):
    for place, own in enumerate(theorem.parameters + theorem.choices):
        assert own.low is not None or not own.includes_low, "no such end"
        assert own.high is not None or not own.includes_high, "no such end"
        earlier = RangedDomain({}, {}, theorem.parameters[:place])
        assert defines_without_k(earlier, own.ends), "an end is undefined"


def check_floors(theorem):
    domain, known = theorem.general, {"k", *(own.symbol for own in theorem.parameters)}
    for floor in theorem.floors.values():
        assert floor.symbols <= known, "a floor has other symbols"
        assert domain.defines(floor), "a floor is undefined"
    known |= {"n", *theorem.floors, *(own.symbol for own in theorem.choices)}
    holds = domain.is_nonnegative
    for u, (a, b, floor) in theorem.roots.items():
        assert all(c.symbols <= known and domain.defines(c) for c in (a, b, floor)), "an ill root"
        assert holds(a * floor + b - floor * floor), "a root may be below its floor"
        known.add(u)
    for t, floor in theorem.floors.items():
        assert holds(lift(theorem.starts[t]) - floor.at({"k": 0})), "a number starts too low"
        assert holds(theorem.nexts[t] - floor.at({"k": K + 1})), "a number may fall too low"


def check_term(cls, given, fixed):
    if not any(c.symbols for c in given.values()):
        check_constants(cls, {key: Fraction(str(c.top.const())) for key, c in given.items()})
        return
    check_constant_names(cls, given)
    assert defines_without_k(fixed, given), "a constant is not fixed"
    assert not given.get("alpha"), "alpha is not 0"
    mu, L = given.get("mu"), given.get("L")
    rules = [(given[key], True) for key in given.keys() - {"mu", "alpha"}]
    if mu is not None and cls not in ("symmetric", "mirror-map", "smooth"):
        rules.append((mu, cls == "smooth-lojasiewicz"))
    if mu is not None and L is not None:
        rules.append((L - mu, cls == "smooth"))
    if cls == "nonexpansive":
        rules.append((1 - L, False))
    if cls == "cocoercive-strongly-monotone":
        rules.append((1 - mu * given["beta"], False))
    assert all(fixed.is_nonnegative(*rule) for rule in rules), "a constant leaves its class"
    if cls == "smooth-strongly-convex" and L - mu:
        assert fixed.defines(mu * L / (L - mu)), "a condition is undefined"


def check_subject(theorem):
    file = theorem.file
    for key in ("opening", "step"):
        check_shape(file[key], theorem.size, theorem.classes)
    late = [file[key] for key in ("step", "metric", "ends", "potential")]
    assert all(map(theorem.general.defines, formulas_in(late))), "the step is undefined"
    early = [file[key] for key in ("opening", "initial", "first_metric")]
    at_start = RangedDomain({"n": lift(1)}, {}, theorem.parameters)
    assert defines_without_k(at_start, early), "the opening is undefined"
    assert "branches" not in file["opening"], "the opening has branches"
    if "branches" in file["step"]:
        assert not file["ends"], "branches with ends"
        assert file["over"] != "best", "branches with the best output"


class Part:
    def __init__(self, theorem, name, substitutions, floors):
        self.theorem, self.name, file = theorem, name, theorem.file
        roots = {u: substituted(root, substitutions[0]) for u, root in theorem.roots.items()}
        every = theorem.parameters + theorem.choices
        if name == "step":
            for later, (u, root) in zip(NEXT_ROOTS, theorem.roots.items(), strict=False):
                roots |= {} if u in theorem.steady else {later: substituted(root, substitutions[1])}
            every += ranges(NEXT_CHOICES, file["choices"])
        self.domain, self.substitutions = RangedDomain(floors, roots, every), substitutions
        self.unroll()
        metrics = [
            taken.quantity(substituted(file["metric"], each))
            for taken, each in zip(self.taken, substitutions, strict=True)
        ]
        self.so_far, known = self.metric_so_far(metrics)
        self.constraints = [unknown("constant"), *known, *self.steps.hypotheses]

    def unroll(self):
        file, size = self.theorem.file, self.theorem.size
        self.steps = steps = Unrolled(self.theorem.classes)
        steps.any_state(size, "open" if self.name == "start" else 0)
        if self.name == "start":
            opened = steps.take(file["opening"], size, "open")
            steps.next_state(opened, file["opening"]["next"], 0)
            self.initial, first = opened.quantity(file["initial"]), file["first_metric"]
            self.first = [] if first is None else [opened.quantity(first)]
        self.taken = []
        for m, each in enumerate(self.substitutions):
            self.taken.append(steps.take(step := substituted(file["step"], each), size, m))
            if m == 0 or "branches" not in step:
                for b, branch in enumerate(branches(step), start=m + 1):
                    steps.next_state(self.taken[m], branch["next"], b)

    def metric_so_far(self, M):
        over, m, later = self.theorem.file["over"], unknown("m"), unknown("m'")
        if over == "last" or (over, self.name) == ("mean", "start"):
            return M, []
        if over == "mean":
            return [m, *((m * (K + 1) + each) / (K + 2) for each in M[1:])], []
        if self.name == "step":
            return [m, later], [M[0] - m, M[1] - later, m - later]
        return [m], [each - m for each in M + (self.first if self.name == "start" else [])]

    def potential(self, m):
        V = substituted(self.theorem.file["potential"], self.substitutions[m])
        return self.taken[m].quantity(V, metric=self.so_far[m])

    def slack(self):
        file, V = self.theorem.file, self.potential(0)
        if self.name == "start":
            return (self.initial * file["scale"] + file["offset"]) * file["factor"] - V
        if self.name == "step":
            later = enumerate(branches(file["step"]), start=1)
            return V * file["factor"] - total(
                self.potential(m) * b["probability"] for m, b in later
            )
        extra, weight = (file[key].at({"n": K + 1}) for key in ("extra", "weight"))
        return V + extra - self.so_far[0] * weight

    def constraint(self, k):
        """Its quantity, and whether that is an equality."""
        every = self.constraints + self.steps.equalities
        assert k < len(every), "no such constraint"
        return every[k], k >= len(self.constraints)

    def condition(self, term, condition, indices):
        """What its weight multiplies, and whether that is an equality."""
        classes = self.theorem.classes
        names = [
            ("A" if IS_OPERATOR[cls] else "f") + str(j) * (len(classes) > 1)
            for j, cls in enumerate(classes, 1)
        ]
        assert term in names, "no such term"
        own = dict(conditions(self.theorem.file["terms"][place := names.index(term)]))
        assert condition in own, "no such condition"
        roles, kind, code, constants = own[condition]
        assert len(indices) == len(roles), "a condition has another number of samples"
        for k, role in zip(indices, roles, strict=True):
            assert self.steps.has_role(place, k, role), "a sample lacks its role"

        def at(*chosen):
            return slack(code, constants, inner, [self.steps.samples[place][k][:3] for k in chosen])

        if kind != "matrix" or indices[0] == indices[1]:
            return at(*indices), kind == "equality"
        i, j, *k = indices
        return at(i, i, *k) - at(i, j, *k) - at(j, i, *k) + at(j, j, *k), False

    def with_ends(self, left):
        ends = substituted(self.theorem.file["ends"], self.substitutions[0])
        assert ends.keys() <= {f"s{i}" for i in range(self.theorem.size)}, "no vector of the state"
        equal = {f"{s}_0": combine(v, self.taken[0].vectors) for s, v in ends.items()}
        return total(
            inner(*(equal.get(u, unknown(u)) for u in key)) * c
            if isinstance(key, tuple)
            else Terms({key: c})
            for key, c in left.parts.items()
        )


def parts(theorem):
    pairs = zip((*ROOTS, *CHOICES), (*NEXT_ROOTS, *NEXT_CHOICES), strict=True)
    second = {s: symbol(later) for s, later in pairs if s not in theorem.steady}
    seconds = [second | {"k": K + 1} | theorem.nexts] * len(branches(theorem.file["step"]))
    return [
        Part(theorem, "start", [{"k": 0} | theorem.starts], {"n": lift(1)}),
        Part(theorem, "step", [{}, *seconds], {"n": K + 2} | theorem.floors),
        Part(theorem, "end", [{"n": K + 1}], theorem.floors),
    ]


def check_proof(part, proof):
    keys = [(term, condition, *indices) for term, condition, indices, _ in proof["conditions"]]
    keys += [k for k, _ in proof["constraints"]]
    assert len(set(keys)) == len(keys), "an inequality is listed twice"
    used = [(w, *part.condition(*entry)) for *entry, w in proof["conditions"]]
    used += [(w, *part.constraint(k)) for k, w in proof["constraints"]]
    used += [(w, square(combine(v, part.steps.named)), False) for w, v in proof["squares"]]
    left = part.slack() - total(expression * w for w, expression, _ in used)
    left = part.with_ends(left) if part.name == "end" else left
    assert all(map(part.domain.vanishes, left.parts.values())), f"the {part.name} does not add up"
    assert all(map(part.domain.defines, formulas_in(proof))), "a proof is undefined"
    for w, _, is_equality in used:
        assert is_equality or part.domain.is_nonnegative(w), "a weight may be negative"


def check_bound(theorem, end):
    file, fixed = theorem.file, theorem.fixed
    assert all(file[key].symbols <= theorem.steady for key in AT_START), "the scale is not steady"
    assert all("k" not in file[key].symbols for key in AT_END), "the bound uses k"
    factor, most = file["factor"], file["initial_bound"]
    assert defines_without_k(fixed, [factor, most]), "the factor is not fixed"
    assert fixed.is_nonnegative(factor), "the factor may be negative"
    assert fixed.is_nonnegative(most, strict=True), "the initial bound may not be positive"
    six = [file[key].at({"n": K + 1}) for key in (*AT_START, *AT_END)]
    assert all(map(end.defines, six)), "the bound is undefined"
    scale, offset, weight, extra, bound, floor = six
    assert end.is_nonnegative(scale), "the scale may be negative"
    assert end.is_nonnegative(weight, strict=True), "the weight may not be positive"
    rooms = [bound * weight - scale * most - offset, floor * weight - extra]
    assert all(map(end.is_nonnegative, rooms if factor - 1 else [sum(rooms)])), "the bound is low"


def check_absolute_theorem(document):
    theorem = Theorem(file := read(THEOREM, document))
    check_ranges(theorem)
    check_floors(theorem)
    for term in file["terms"]:
        check_term(term["class"], term["constants"], theorem.fixed)
    check_subject(theorem)
    three = parts(theorem)
    check_bound(theorem, three[-1].domain)
    for part in three:
        check_proof(part, file[f"proof_of_{part.name}"])
