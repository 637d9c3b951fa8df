"""The section "A step": its shape, where it rests, its unrolling and its quantities."""

from typing import NamedTuple

from .page import IS_OPERATOR, IS_SINGLE_VALUED, MAY_BE_IN_A_SUM, check_constants
from .shapes import index, mapping, number, one_of
from .terms import Terms, combine, products, square, total, unknown


def step_shape(coefficient):
    combination = mapping(coefficient)
    return {
        "terms": [{"class": one_of(*IS_SINGLE_VALUED), "constants": mapping(number)}],
        "start": [number],
        "calls": [{"term": lambda j: j if j is None else index(j), "point": combination}],
        "next": [combination],
        "hypotheses?": [[(coefficient, combination, combination)]],
        "rest?": mapping(mapping(number)),
        "output?": combination,
    }


class Step:
    def __init__(self, entries):
        self.terms, self.start, self.next = entries["terms"], entries["start"], entries["next"]
        self.calls = [(call["term"], call["point"]) for call in entries["calls"]]
        self.hypotheses, self.rest = entries.get("hypotheses", []), entries.get("rest", {})
        self.classes = [term["class"] for term in self.terms]
        self.state = [f"s{i}" for i in range(len(self.start))]
        self.names = self.state + [f"g{j}" for j in range(len(self.calls))]
        self.rests_elsewhere = any(name in self.rest for name in self.state)
        self.seeks_fixed_point = self.classes == ["nonexpansive"]
        assert self.start[:1] == [1], "the state does not start with x_0"
        assert len(self.next) == len(self.start), "the next state has another size"
        self.output = entries.get("output", self.next[0])

    def check(self, vanishes):
        assert len(self.names) <= 16, "too many vectors"
        assert len(self.terms) + len(self.hypotheses) <= 32, "too many terms and hypotheses"
        for term in self.terms:
            check_constants(term["class"], term["constants"])
            assert len(self.terms) == 1 or MAY_BE_IN_A_SUM[term["class"]], "not in a sum"
        called = [term for term, _ in self.calls if term is not None]
        assert called, "no call has a term"
        assert max(called) < len(self.terms), "no such term"
        for j, (_, point) in enumerate(self.calls):
            assert point.keys() <= set(self.names[: len(self.state) + j + 1]), "a later vector"

        places = self.resting_places()
        pairs = [(v, places[name]) for v, name in zip(self.next, self.state, strict=True)]
        pairs += [(point, unknown("x*")) for term, point in self.calls if term is not None]
        pairs += [(v, Terms()) for h in self.hypotheses for _, *both in h for v in both]
        assert all(self.rests_at(*pair, vanishes) for pair in pairs), "the step does not rest"

    def rests_at(self, combination, place, vanishes):
        miss = combine(combination, self.resting_places()) - place
        return all(map(vanishes, miss.parts.values()))

    def resting_places(self):
        free = {f"slope{j}": unknown(f"slope{j}") for j in range(len(self.terms) - 1)}
        star = unknown("x*")
        slopes = [*free.values(), star if self.seeks_fixed_point else total(free.values()) * -1]
        places = {name: star * c for name, c in zip(self.state, self.start, strict=True)}
        for j, (term, _) in enumerate(self.calls):
            assert term is None or f"g{j}" not in self.rest, "rest lists a gradient"
            places[f"g{j}"] = Terms() if term is None else slopes[term]
        assert self.rest.keys() <= places.keys(), "rest lists an unknown name"
        return places | {name: combine(v, free | {"x*": star}) for name, v in self.rest.items()}


class Sample(NamedTuple):
    point: Terms
    gradient: Terms
    value: Terms


class Taken(NamedTuple):
    """One unrolled step."""

    #: By the step's own names, s0, ..., g0, ...
    vectors: dict
    samples: list
    #: For each call, its value less its term's value at x*.
    gaps: list
    output: Terms


class Unrolled:
    """Every vector is kept written in the unknowns, and so is every expression."""

    def __init__(self, steps, *, from_x0, shares):
        self.step, self.shares = steps[0], shares
        self.named, self.unknowns, self.value_count = {"x*": Terms()}, [], 0
        self.samples = [[Sample(Terms(), Terms(), self.new_value(c))] for c in self.step.classes]
        self.hypotheses, self.taken = [], []
        if from_x0:
            x0 = self.new_vector("x0")
            self.states = [[x0 * c for c in self.step.start]]
        else:
            self.states = [[self.new_vector(f"{name}_0") for name in self.step.state]]
        for m, step in enumerate(steps):
            self.take(step, m)
        for m, state in enumerate(self.states):
            self.named |= {f"s{i}_{m}": vector for i, vector in enumerate(state)}

    @property
    def term_names(self):
        several = len(self.step.classes) > 1
        return [
            ("A" if IS_OPERATOR[cls] else "f") + (str(j) if several else "")
            for j, cls in enumerate(self.step.classes, 1)
        ]

    def new_vector(self, name):
        # Two calls at the start can have one name, but they are two unknowns.
        self.unknowns.append(name + "'" * sum(u.rstrip("'") == name for u in self.unknowns))
        self.named[name] = unknown(self.unknowns[-1])
        return self.named[name]

    def new_value(self, cls):
        if IS_OPERATOR[cls]:
            return Terms()
        self.value_count += 1
        return unknown(self.value_count - 1)

    def take(self, step, m):
        vectors, samples, gaps = dict(zip(step.state, self.states[m], strict=True)), [], []
        for j, (term, point) in enumerate(step.calls):
            if term is None:
                sample = Sample(Terms(), self.new_vector(f"g{j}_{m}"), Terms())
            else:
                known = combine({name: point[name] for name in point if name != f"g{j}"}, vectors)
                sample = self.call(term, known, f"{j}_{m}", own=point.get(f"g{j}", 0))
            vectors[f"g{j}"] = sample.gradient
            samples.append(sample)
            gaps.append(Terms() if term is None else sample.value - self.samples[term][0].value)
        self.taken.append(Taken(vectors, samples, gaps, combine(step.output, vectors)))
        self.hypotheses += [products(hypothesis, vectors) for hypothesis in step.hypotheses]
        self.states.append([combine(v, vectors) for v in step.next])

    def call(self, term, known, label, own=0):
        """At the point `known` plus `own` times the gradient that the call makes."""
        cls = self.step.classes[term]
        if self.shares and IS_SINGLE_VALUED[cls] and not own:
            for sample in self.samples[term][1:]:
                if sample.point == known:
                    return sample
        gradient = self.new_vector(f"g{label}")
        point = self.named[f"y{label}"] = known + gradient * own
        self.samples[term].append(Sample(point, gradient, self.new_value(cls)))
        return self.samples[term][-1]

    def at_start(self, name):
        x = self.states[0][0]
        if name == "state2":
            return total(map(square, self.states[0]))
        if name == "distance2":
            return square(x)
        assert name in ("gap", "gradient2"), "no quantity at the start"
        terms = range(len(self.samples))
        return self.of_samples(name, x, [self.call(j, x, f"_start{j}") for j in terms])

    def after(self, name, m):
        taken = self.taken[m]
        if name == "distance2":
            return square(taken.output)
        assert name in ("gap", "gradient2", "duality-gap"), "no quantity after a step"
        samples = [taken.samples[j] for j in self.measured_calls(name, m)]
        return self.of_samples(name, taken.output, samples)

    def measured_calls(self, name, m):
        """For each term, the index of the call that a quantity after step m takes."""
        taken = self.taken[m]
        for term in range(len(self.samples)):
            own = [j for j, (called, _) in enumerate(self.step.calls) if called == term]
            if name != "duality-gap":
                own = [j for j in own if taken.samples[j].point == taken.output]
            assert own, "a term has no call for the metric"
            yield own[-1 if name == "duality-gap" else 0]

    def of_samples(self, name, x, samples):
        if name == "gradient2":
            gradient = total(sample.gradient for sample in samples)
            return square(x - gradient if self.step.seeks_fixed_point else gradient)
        assert not any(IS_OPERATOR[cls] for cls in self.step.classes), "an operator has no gap"
        return total(s.value - own[0].value for s, own in zip(samples, self.samples, strict=True))
