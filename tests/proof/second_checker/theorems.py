"""The section "A theorem", with a function for each of its lists of rules."""

from .formulas import NEXT_ROOTS, NUMBERS, ROOTS, Domain, Formula, formula, lift, symbol
from .page import IS_SINGLE_VALUED, conditions, slack
from .shapes import index, mapping, name, number, one_of, read, text
from .steps import Step, Unrolled, step_shape
from .terms import combine, inner, products, square, total, unknown

K = symbol("k")
PROOF = {
    "conditions": [(text, text, [index], formula)],
    "constraints": [(index, formula)],
    "squares": [(formula, mapping(formula))],
}
THEOREM = {
    "format": text,
    "step": step_shape(formula),
    "names": [name],
    "notes": [text],
    "numbers": [(name, number, formula, formula)],
    "roots": [(name, formula, formula, formula)],
    "initial": mapping(number),
    "metric": mapping(number),
    "over": one_of("last", "best", "mean"),
    "initial_bound": number,
    "factor": number,
    "bound": formula,
    "scale": formula,
    "weight": formula,
    "potential": {
        "products": [(formula, mapping(formula), mapping(formula))],
        "values": mapping(formula),
    },
    "proof_of_start": PROOF,
    "proof_of_step": PROOF,
    "proof_of_end": PROOF,
}


def formulas_in(node):
    if isinstance(node, Formula):
        yield node
    elif isinstance(node, dict | list):
        for entry in node.values() if isinstance(node, dict) else node:
            yield from formulas_in(entry)


def substituted(node, substitution):
    if isinstance(node, dict):
        return {key: substituted(entry, substitution) for key, entry in node.items()}
    if isinstance(node, list):
        return [substituted(entry, substitution) for entry in node]
    return node.at(substitution) if isinstance(node, Formula) else node


class Theorem:
    def __init__(self, file):
        self.file, self.step = file, Step(file["step"])
        self.initial, self.metric = file["initial"], file["metric"]
        assert len(file["names"]) == len(self.step.state), "the names do not fit the state"
        assert len(file["numbers"]) <= len(NUMBERS), "too many numbers"
        assert len(file["roots"]) <= len(ROOTS), "too many roots"
        for weights in (self.initial, self.metric):
            assert min(weights.values(), default=0) > 0, "a quantity lacks positive weights"
        self.starts, self.nexts, self.floors = (
            {t: entry[place] for t, entry in zip(NUMBERS, file["numbers"], strict=False)}
            for place in (1, 2, 3)
        )
        self.roots = {u: entry[1:] for u, entry in zip(ROOTS, file["roots"], strict=False)}
        self.general = Domain({"n": K + 1} | self.floors, self.roots)
        self.start_counts = (
            all(IS_SINGLE_VALUED[cls] for cls in self.step.classes)
            and "state2" not in self.initial
            and "duality-gap" not in self.metric
        )


def check_floors(theorem):
    for t, floor in theorem.floors.items():
        assert floor.is_polynomial_in(["k"]), "a floor is no polynomial in k"
        assert not theorem.roots or theorem.nexts[t].bottom.is_ground, "a next is no polynomial"
    earlier, holds = ["k", "n", *theorem.floors], theorem.general.is_nonnegative
    for u, (a, b, floor) in theorem.roots.items():
        assert all(c.is_polynomial_in(earlier) for c in (a, b, floor)), "a root is ill-formed"
        assert holds(a * floor + b - floor**2), "a root may be below its floor"
        earlier.append(u)
    for t, floor in theorem.floors.items():
        assert holds(lift(theorem.starts[t]) - floor.at({"k": 0})), "a number starts too low"
        assert holds(theorem.nexts[t] - floor.at({"k": K + 1})), "a number may fall too low"


def check_question(theorem):
    step, domain = theorem.step, theorem.general
    assert all(map(domain.defines, formulas_in(theorem.file["step"]))), "the step is undefined"
    step.check(domain.vanishes)
    if theorem.metric.keys() != {"duality-gap"}:
        assert step.rests_at(step.output, unknown("x*"), domain.vanishes), "the output moves"
    assert "state2" not in theorem.initial or len(theorem.initial) == 1, "state2 is not alone"


def check_resting_state(theorem):
    if theorem.step.rests_elsewhere:
        assert theorem.initial.keys() == {"state2"}, "a state that rests elsewhere needs state2"


class Part:
    def __init__(self, theorem, name, substitutions, floors):
        self.theorem, self.name, self.substitutions = theorem, name, substitutions
        roots = {
            u: substituted(root, substitution)
            for symbols, substitution in zip((ROOTS, NEXT_ROOTS), substitutions, strict=False)
            for u, root in zip(symbols, theorem.roots.values(), strict=False)
        }
        self.domain = Domain(floors, roots)
        self.steps = steps = Unrolled(
            [Step(substituted(theorem.file["step"], each)) for each in substitutions],
            from_x0=name == "start" and "state2" not in theorem.initial,
            shares=True,
        )
        self.initial = self.at_start(theorem.initial) if name == "start" else None
        metrics = [
            total(steps.after(quantity, m) * w for quantity, w in theorem.metric.items())
            for m in range(len(substitutions))
        ]
        self.so_far, constraints = self.metric_so_far(metrics)
        self.constraints = constraints + steps.hypotheses

    def at_start(self, weights):
        return total(self.steps.at_start(quantity) * w for quantity, w in weights.items())

    def metric_so_far(self, M):
        """Its value after each step, and the constraints on it."""
        over, m, later = self.theorem.file["over"], unknown("m"), unknown("m'")
        if over == "last" or (over, self.name) == ("mean", "start"):
            return M, []
        if over == "mean":
            return [m, (m * (K + 1) + M[-1]) * (lift(1) / (K + 2))], [m]
        if self.name == "step":
            return [m, later], [later, M[0] - m, M[1] - later, m - later]
        if self.name == "start" and self.theorem.start_counts:
            return [m], [m, M[0] - m, self.at_start(self.theorem.metric) - m]
        return [m], [m, M[0] - m]

    def potential(self, m):
        V = substituted(self.theorem.file["potential"], self.substitutions[m])
        taken = self.steps.taken[m]
        values = {f"f{j}": gap for j, gap in enumerate(taken.gaps)} | {"metric": self.so_far[m]}
        return products(V["products"], taken.vectors) + combine(V["values"], values)

    def slack(self):
        file, V = self.theorem.file, self.potential(0)
        if self.name == "start":
            return self.initial * (file["scale"] * file["factor"]) - V
        if self.name == "step":
            return V * file["factor"] - self.potential(1)
        return V - self.so_far[0] * file["weight"].at({"n": K + 1})

    def condition(self, term, condition, indices):
        assert term in self.steps.term_names, "no such term"
        j = self.steps.term_names.index(term)
        own, samples = dict(conditions(self.theorem.step.terms[j])), self.steps.samples[j]
        assert condition in own, "no such condition"
        roles, kind, code, constants = own[condition]
        assert kind == "inequality", "a condition is no inequality"
        assert len(indices) == len(roles), "a condition has another number of samples"
        for k, role in zip(indices, roles, strict=True):
            # Sample 0 is both the first and the only minimizer.
            assert k < (len(samples) if role == "sample" else 1), "a sample lacks its role"
        return slack(code, constants, inner, [samples[k] for k in indices])


def parts(theorem):
    second = {"k": K + 1} | theorem.nexts | dict(zip(ROOTS, map(symbol, NEXT_ROOTS), strict=True))
    return [
        Part(theorem, "start", [{"k": 0} | theorem.starts], {"n": lift(1)}),
        Part(theorem, "step", [{}, second], {"n": K + 2} | theorem.floors),
        Part(theorem, "end", [{"n": K + 1}], theorem.floors),
    ]


def check_measured_calls(theorem, three):
    if "gradient2" in theorem.metric:
        each = [
            part.steps.measured_calls("gradient2", m)
            for part in three
            for m in range(len(part.substitutions))
        ]
        for cls, *calls in zip(theorem.step.classes, *each, strict=True):
            assert IS_SINGLE_VALUED[cls] or len(set(calls)) == 1, "the parts measure other calls"


def check_proof(part, proof):
    keys = [(term, condition, *indices) for term, condition, indices, _ in proof["conditions"]]
    keys += [k for k, _ in proof["constraints"]]
    assert len(set(keys)) == len(keys), "an inequality is listed twice"
    assert all(k < len(part.constraints) for k, _ in proof["constraints"]), "no such constraint"
    assert all(map(part.domain.defines, formulas_in(proof["squares"]))), "a square is undefined"
    used = [(w, part.condition(*entry)) for *entry, w in proof["conditions"]]
    used += [(w, part.constraints[k]) for k, w in proof["constraints"]]
    used += [(w, square(combine(v, part.steps.named))) for w, v in proof["squares"]]
    assert all(part.domain.is_nonnegative(w) for w, _ in used), "a weight may be negative"
    left = part.slack() - total(expression * w for w, expression in used)
    assert all(map(part.domain.vanishes, left.parts.values())), f"the {part.name} does not add up"


def check_bound(file, end):
    assert file["scale"].symbols <= {"n"}, "the scale uses more than n"
    assert "k" not in file["weight"].symbols | file["bound"].symbols, "the bound uses k"
    assert min(file["factor"], file["initial_bound"]) > 0, "a number is not positive"
    bound, scale, weight = (file[key].at({"n": K + 1}) for key in ("bound", "scale", "weight"))
    assert end.defines(bound), "the bound is undefined"
    assert end.is_nonnegative(scale), "the scale may be negative"
    assert end.is_nonnegative(weight, strict=True), "the weight may not be positive"
    assert end.is_nonnegative(bound * weight - scale * file["initial_bound"]), "the bound is low"


def check_theorem(document):
    theorem = Theorem(file := read(THEOREM, document))
    check_floors(theorem)
    check_question(theorem)
    check_resting_state(theorem)
    assert all(map(theorem.general.defines, formulas_in(file["potential"]))), "V is undefined"
    three = parts(theorem)
    check_measured_calls(theorem, three)
    check_bound(file, three[-1].domain)
    for part in three:
        check_proof(part, file[f"proof_of_{part.name}"])
