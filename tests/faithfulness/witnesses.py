"""A certificate's instance as arrays, read from its file, and held to its classes' definitions."""

import itertools
import json
import tempfile
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from members import LINEAR, Both, curvatures, heterogeneity, is_operator, slope_bound, terms_of

import pepcert as pc


class Witness:
    def __init__(self, certificate, cls, choices):
        document = _document(certificate)
        problem = document["problem"] if "problem" in document else _one_period(document, cls)
        given, self.choices = document["witness"] or _from_example(document), choices
        self._values = _floats(given["values"])
        self._named = _vectors(problem["vectors"], given)
        #: For a cycle, the state that comes back.
        self.state = [self._named[name] for name in problem.get("state", [])]
        self.unknowns = [self._named[name] for name in given["vectors"]]
        self.size = max(np.linalg.norm(vector) for vector in self._named.values())
        self.room = 1e-10 * self.size
        self.solution, self.start = self._named["x*"], self._named["x_0"]
        functions = iter(problem["functions"])
        self.terms = [self._term(c, functions) for c in terms_of(cls)]

    def same(self, u, v):
        return np.linalg.norm(u - v) <= self.room

    def _term(self, cls, functions):
        if isinstance(cls, pc.Network):
            return self._network(cls, functions)
        if not isinstance(cls, pc.LipschitzComposition):
            return self._sampled(cls, next(functions))
        h = self._sampled(pc.LipschitzConvex(cls.M), next(functions))
        K = self._sampled(pc.Linear(cls.L), next(functions))
        samples = [
            SimpleNamespace(x=image.x, g=back.g, f=outer.f)
            for image, outer, back in itertools.product(K.samples, h.samples, K.adjoints)
            if self.same(image.g, outer.x) and self.same(outer.g, back.x)
        ]
        return SimpleNamespace(cls=cls, samples=samples, outer=h, operator=K)

    def _network(self, cls, functions):
        agents = [self._sampled(cls.agent, next(functions)) for _ in cls.mixing]
        samples = [
            SimpleNamespace(
                x=first.x,
                g=np.mean([s.g for s in own], axis=0),
                f=np.mean([s.f for s in own]),
                own=own,
            )
            for first in agents[0].samples
            for own in itertools.product(
                *([s for s in agent.samples if self.same(s.x, first.x)] for agent in agents)
            )
        ]
        mixing = np.array(cls.mixing, float)
        return SimpleNamespace(cls=cls, samples=samples, agents=agents, mixing=mixing)

    def _sampled(self, cls, function):
        term = SimpleNamespace(cls=cls, name=function["name"], samples=[], adjoints=[])
        for entry in function["samples"]:
            x = self._named[entry["point"]]
            g = self._named[entry["gradient"]] if "gradient" in entry else 0 * x
            sample = SimpleNamespace(x=x, g=g, f=self._number(entry["value"]))
            sample.point, sample.gradient = entry["point"], entry.get("gradient")
            (term.adjoints if entry.get("adjoint") else term.samples).append(sample)
        return term

    def _number(self, form):
        total = _float(form.get("constant", "0"))
        total += sum(_float(c) * self._values[k] for k, c in form.get("values", []))
        for c, *sides in form.get("products", []):
            u, v = (sum(_float(k) * self._named[n] for n, k in side.items()) for side in sides)
            total += _float(c) * u @ v
        return total


def _from_example(document):
    from second_checker.examples import as_witness  # Only the test suite makes such short ones.

    return as_witness(document["problem"], document["example"])


def _document(certificate):
    with tempfile.TemporaryDirectory() as folder:
        certificate.save(path := Path(folder) / "certificate.json")
        return json.loads(path.read_text())


def _one_period(cycle, cls):
    """The points and samples of a cycle's file, laid out as in the file of a worst case."""
    step, places = cycle["step"], itertools.count()

    def sample(point, **gradient):
        value = {} if is_operator(cls) else {"values": [[next(places), "1"]]}
        return {"point": point, "value": value, **gradient}

    def defined(name, combination, k):
        return {"name": name, "equals": {f"{v}_{k}": c for v, c in combination.items()}}

    vectors = [{"name": "x*", "equals": {}}, defined("x_0", {"s0": "1"}, 0)]
    functions = [{"name": term["class"], "samples": [sample("x*")]} for term in step["terms"]]
    for k in range(cycle["period"]):
        for j, call in enumerate(step["calls"]):
            if call.get("term") is not None:
                vectors.append(defined(f"y{j}_{k}", call["point"], k))
                functions[call["term"]]["samples"].append(sample(f"y{j}_{k}", gradient=f"g{j}_{k}"))
        vectors += [defined(f"s{i}_{k + 1}", each, k) for i, each in enumerate(step["next"])]
    state = [f"s{i}_0" for i in range(len(step["next"]))]
    return {"vectors": vectors, "functions": functions, "state": state}


def _float(text):
    return float(Fraction(text))


def _floats(texts):
    return np.array(list(map(_float, texts)))


def _vectors(entries, given):
    """In coordinates in which the witness's inner product is the usual one."""
    named = {name: _floats(row) for name, row in given["vectors"].items()}
    if "metric" in given:
        metric = np.array(list(map(_floats, given["metric"])))
        units = np.where(metric.diagonal() > 0, np.sqrt(metric.diagonal()), 1)
        lengths, axes = np.linalg.eigh((metric + metric.T) / 2 / np.outer(units, units))
        root = units[:, None] * (metric.diagonal() > 0)[:, None] * axes * np.sqrt(lengths.clip(0))
        named = {name: vector @ root for name, vector in named.items()}
    zero = 0 * next(iter(named.values()))
    for entry in entries:
        if "equals" in entry:
            terms = (_float(c) * named[name] for name, c in entry["equals"].items())
            named[entry["name"]] = sum(terms, zero)
    return named


def broken_definitions(result, witness, rng):
    """The ways in which the worst case is no member of its class. A cycle has no `result`."""
    room = 1e-7 * witness.size * (1 + witness.size)
    for whole in witness.terms:
        if (bound := getattr(whole.cls, "heterogeneity", None)) is not None:
            at_rest = [s for s in whole.samples if witness.same(s.x, witness.solution)]
            found = min(heterogeneity(s.g for s in sample.own) for sample in at_rest)
            if not found <= bound + room:
                yield f"the worst case has the heterogeneity {found:.6g}, above {bound}"
        pieces = (whole.outer, whole.operator) if hasattr(whole, "outer") else (whole,)
        for term in getattr(whole, "agents", pieces):
            excesses = list(_excesses(term.cls, term.samples, term.adjoints))
            if result and (more := _more_samples(result, term, rng)):
                excesses += _excesses(term.cls, more, [])
            for what, excess in excesses:
                if not excess <= room:
                    yield f"{term.name} is not {what}, by {excess:.3g}"


def _more_samples(result, term, rng):
    """Of the function that users are given, which may live in fewer dimensions."""
    worst = result.worst_case_of(term.name)
    if not worst.is_global or isinstance(term.cls, pc.Indicator):
        return []
    named = worst.vectors
    points = [named[sample.point] for sample in term.samples]
    given = [
        SimpleNamespace(x=x, g=named.get(sample.gradient, 0 * x), f=worst.value(x))
        for x, sample in zip(points, term.samples, strict=True)
    ]
    points += [x + rng.uniform(-2, 2) * (rng.choice(points) - x) for x in 2 * points]
    return given + [SimpleNamespace(x=x, g=worst.grad(x), f=worst.value(x)) for x in points]


def _excesses(cls, samples, adjoints):
    if isinstance(cls, Both):
        for each in cls.classes:
            yield from _excesses(each, samples, adjoints)
        return
    least, greatest = curvatures(cls)
    if isinstance(cls, LINEAR):
        yield from _linear_excesses(cls, samples, adjoints, least, greatest)
        return
    lowest = min(sample.f for sample in samples)
    for i, j in itertools.product(samples, repeat=2):
        dx, dg = i.x - j.x, i.g - j.g
        if greatest is not None:
            yield "smooth", np.linalg.norm(dg) - greatest * np.linalg.norm(dx)
        if isinstance(cls, pc.OperatorClass):
            yield "monotone", least * dx @ dx - dg @ dx
            if isinstance(cls, pc.Cocoercive):
                yield "cocoercive", float(cls.beta) * dg @ dg - dg @ dx
            continue
        rise = i.f - j.f - j.g @ dx
        yield "curved enough", least / 2 * dx @ dx - rise
        if greatest is not None:
            yield "flat enough", rise - greatest / 2 * dx @ dx
        if cap := slope_bound(cls):
            yield "Lipschitz", np.linalg.norm(i.g) - cap
        if isinstance(cls, pc.Quadratic):
            yield "quadratic", abs(rise - dg @ dx / 2)
        if isinstance(cls, pc.Support):
            yield "homogeneous", abs(i.f - i.g @ i.x)
        if isinstance(cls, pc.Indicator):
            yield "zero on a small set", max(abs(i.f), np.linalg.norm(dx) - float(cls.D or np.inf))
        if isinstance(cls, pc.QuadraticallyBoundedConvex) and i.f == lowest:
            # The tangent at j, less the bound round the minimizer i, at its highest.
            yield "below its parabola", j.g @ j.g / (2 * float(cls.L)) - rise


def _linear_excesses(cls, samples, adjoints, least, greatest):
    """On the span of the points, which is where the data fix the operator."""
    for group in filter(None, (samples, adjoints)):
        x, y = (np.array([getattr(sample, key) for sample in group]) for key in "xg")
        centred = y - (least + greatest) / 2 * x if isinstance(cls, pc.Symmetric) else y
        radius = (greatest - least) / 2 if isinstance(cls, pc.Symmetric) else greatest
        yield "small enough", np.linalg.eigvalsh(centred @ centred.T - radius**2 * x @ x.T).max()
    sign = -1 if isinstance(cls, pc.SkewSymmetric) else 1
    for i, j in itertools.product(samples, adjoints if isinstance(cls, pc.Linear) else samples):
        yield "matched by its adjoint", abs(i.g @ j.x - sign * i.x @ j.g)
