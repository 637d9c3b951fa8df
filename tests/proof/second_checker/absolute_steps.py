"""The sections "An absolute step" and "Unrolling absolute steps"."""

from typing import NamedTuple

from .formulas import any_formula
from .page import ALSO_SINGLE_VALUED, IS_OPERATOR, IS_SINGLE_VALUED
from .shapes import index, mapping, number, one_of, or_null
from .terms import Terms, combine, products, unknown

COMBINATION = mapping(any_formula)
PRODUCTS = [(any_formula, COMBINATION, COMBINATION)]
QUANTITY = {"constant?": any_formula, "values?": COMBINATION, "products?": PRODUCTS}
STEP = {
    "calls": [
        {
            "term": or_null(index),
            "point": COMBINATION,
            "gradient?": or_null(COMBINATION),
            "adjoint?": one_of(True, False),
        }
    ],
    "next?": [COMBINATION],
    "branches?": [{"probability": number, "next": [COMBINATION]}],
    "hypotheses?": [QUANTITY],
    "equalities?": [QUANTITY],
    "output?": COMBINATION,
}


def branches(step):
    return step.get("branches") or [{"probability": 1, "next": step.get("next", [])}]


def check_shape(step, size, classes):
    assert ("next" in step) != ("branches" in step), "a step needs next or branches"
    shares = [branch["probability"] for branch in branches(step)]
    assert len(shares) <= 16, "too many branches"
    assert min(shares) > 0, "a probability is not positive"
    assert sum(shares) == 1, "the probabilities do not sum to 1"
    assert all(len(b["next"]) == size for b in branches(step)), "the next state has another size"
    assert size + len(step["calls"]) <= 64, "too many vectors"
    assert all(len(step.get(key, [])) <= 400 for key in ("hypotheses", "equalities")), "too many"
    known = {f"s{i}" for i in range(size)}
    for j, call in enumerate(step["calls"]):
        term, own = call["term"], set() if "gradient" in call else {f"g{j}"}
        assert term is None or term < len(classes), "no such term"
        assert call["point"].keys() <= known | own, "a point has a later vector"
        assert (call.get("gradient") or {}).keys() <= known, "a gradient has a later vector"
        assert term is not None or call.get("gradient", {}) is not None, "a minimizer of nothing"
        if call.get("adjoint"):
            assert term is not None, "an adjoint of nothing"
            assert classes[term] == "linear", "no adjoint"
        known.add(f"g{j}")
    used = [step.get("output", {}), *(v for branch in branches(step) for v in branch["next"])]
    assert all(v.keys() <= known for v in used), "an unknown name"


class Sample(NamedTuple):
    point: Terms
    gradient: Terms
    value: Terms
    is_minimizer: bool = False
    is_adjoint: bool = False


class Taken(NamedTuple):
    """One unrolled step: its vectors and its values, by the step's own names."""

    vectors: dict
    values: dict

    def quantity(self, entries, **more_values):
        values = combine(entries.get("values", {}), self.values | more_values)
        return (
            values
            + products(entries.get("products", []), self.vectors)
            + entries.get("constant", 0)
        )


class Unrolled:
    def __init__(self, classes):
        self.classes, self.samples = classes, [[] for _ in classes]
        self.named, self.value_count = {"zero": Terms()}, 0
        self.hypotheses, self.equalities = [], []

    def any_state(self, size, m):
        self.named |= {f"s{i}_{m}": unknown(f"s{i}_{m}") for i in range(size)}

    def next_state(self, taken, following, m):
        self.named |= {f"s{i}_{m}": combine(v, taken.vectors) for i, v in enumerate(following)}

    def take(self, step, size, m):
        taken = Taken({f"s{i}": self.named[f"s{i}_{m}"] for i in range(size)}, {})
        for j, call in enumerate(step["calls"]):
            sample = self.call(call, taken.vectors, j, m)
            taken.vectors[f"g{j}"], taken.values[f"f{j}"] = sample.gradient, sample.value
        self.hypotheses += map(taken.quantity, step.get("hypotheses", []))
        self.equalities += map(taken.quantity, step.get("equalities", []))
        return taken

    def call(self, call, vectors, j, m):
        term, name, is_given = call["term"], f"g{j}_{m}", "gradient" in call
        gradient = combine(call["gradient"] or {}, vectors) if is_given else unknown(name)
        if term is None:
            self.named[name] = gradient
            return Sample(Terms(), gradient, self.new_value())
        cls, point = self.classes[term], combine(call["point"], vectors | {f"g{j}": gradient})
        is_minimizer, is_adjoint = is_given and call["gradient"] is None, call.get("adjoint", False)
        earlier = [s for s in self.samples[term] if s.point == point and s.is_adjoint == is_adjoint]
        for sample in earlier:
            if is_given and sample.is_minimizer == is_minimizer and sample.gradient == gradient:
                return sample
            if not is_given and (IS_SINGLE_VALUED.get(cls) or cls in ALSO_SINGLE_VALUED):
                return sample
        if IS_OPERATOR[cls] or cls == "indicator":
            value = Terms()
        else:
            value = earlier[0].value if earlier else self.new_value()
        self.named |= {f"y{j}_{m}": point} | ({} if is_minimizer else {name: gradient})
        self.samples[term].append(Sample(point, gradient, value, is_minimizer, is_adjoint))
        return self.samples[term][-1]

    def new_value(self):
        self.value_count += 1
        return unknown(self.value_count)

    def has_role(self, term, k, role):
        if k >= len(self.samples[term]):
            return False
        sample = self.samples[term][k]
        roles = {"sample": True, "minimizer": sample.is_minimizer, "first": k == 0}
        return role == "adjoint" if sample.is_adjoint else roles.get(role, False)
