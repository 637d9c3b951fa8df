"""The vectors and values of a step by name, and all that the step asserts of them."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from flint import fmpq

from pepcert.exact.forms import Form, Linear, add_linear
from pepcert.exact.ratios import Ratio
from pepcert.proof.steps.recurrence import Recurrence
from pepcert.proof.theorems.parts import Subject
from pepcert.proof.theorems.spelling import Speller

Terms = list[tuple[Any, str]]
_ONE = fmpq(1)


def fixed_vectors(subject: Subject) -> list[int]:
    step, frame = subject.step, subject.frame
    first = frame.opening.following if frame else ()
    states = [first, step.following, *(x for _, x in step.branches)]
    return [i for i in range(len(first)) if all(x[i] == {i: 1} for x in states)]


class NamedStep:
    """The first step of the speller's part. With an `outcome`, that branch is taken."""

    def __init__(self, speller: Speller, outcome: int | None = None) -> None:
        subject, notation = speller.subject, speller.notation
        self.speller, (self._now, then) = speller, speller.indices[:2]
        frame, is_opening, self.fixed = subject.frame, self._now == "-1", fixed_vectors(subject)
        self.step: Recurrence = frame.opening if frame and is_opening else subject.step
        step, self.names = self.step, copy.deepcopy(speller.names)
        self.vectors = [notation.indexed(name, self._now) for name in self.names.vectors]
        self.following = [notation.indexed(name, then) for name in self.names.vectors]
        for i, x in enumerate(step.following):
            if i in self.fixed:
                self.following[i] = notation.name(self.names.vectors[i])
            if i in self.fixed or (is_opening and x == {i: 1}):
                self.vectors[i] = self.following[i]
        self._name_slopes()
        #: The points that the step defines, by name.
        self.defined: dict[str, Linear] = {}
        for b, (_, state) in enumerate(step.branches):
            if state and state[0] not in self.defined.values():
                letter, is_taken = self._letter("ypzw"), b == outcome
                self.defined[self.following[0] if is_taken else letter] = state[0]
        if not step.branches:
            pairs = zip(self.following, step.following, self.vectors, strict=True)
            self.defined = {name: x for name, x, old in pairs if name != old}
        if step.output and frame is None:
            last = self.names.new([f"{self.names.vectors[0]}_last"])
            self.defined = {notation.indexed(last, then): step.output, **self.defined}
        #: By call: its point, its value if that may be other than 0, and what it asserts.
        self.points, self.values, self._calls = list[str](), list[str](), list[str]()
        #: The vectors and the values that belong to no function.
        self.free: list[str] = []
        for call in range(len(step.queries)):
            self._name_call(call)
        is_next = step.output is None or step.branches
        self.output = self.following[0] if is_next else self._point(step.measured)

    def lines(self) -> Iterator[str]:
        """Each definition and call after the vectors that it mentions, and then the hypotheses."""
        step, speller, size = self.step, self.speller, len(self.step.start)
        lines = [((size + j, 1), line) for j, line in enumerate(self._calls) if line]
        earlier: dict[str, Linear] = {}

        def place(name: str) -> tuple[int, int]:
            last = max([0, *self.defined[name]])
            return last, 0 if last >= size and self.points[last - size] == name else 2

        for name, x in sorted(self.defined.items(), key=lambda p: (place(p[0]), len(p[1]))):
            lines.append((place(name), f"{name} = {self.linear(x, earlier)}"))
            earlier[name] = x
        yield from (line for _, line in sorted(lines, key=lambda entry: entry[0]))
        for forms, sign in ((step.hypotheses, speller.notation.at_most), (step.equalities, "=")):
            for terms in map(self.terms, forms):
                below = [(-c, text) for c, text in terms if speller.is_negative(c)]
                above = [(c, text) for c, text in terms if not speller.is_negative(c)]
                sides = (above, below) if sign == "=" else (below, above)
                yield f" {sign} ".join(map(speller.sum, sides))

    def linear(self, linear: Linear, points: Mapping[str, Linear] | None = None) -> str:
        """With points in place of what defines them, wherever that leaves fewer terms."""
        points, domain = self.defined if points is None else points, self.speller.subject.domain

        def rewritten(vector: Linear) -> Iterator[Linear]:
            for index, x in enumerate(points.values(), start=-len(points)):
                for i in x.keys() & vector.keys():
                    if x[i] and domain.is_defined(c := Ratio(vector[i]) / x[i]):
                        yield add_linear([(_ONE, vector), (-c, x), (c, {index: _ONE})])

        def size(vector: Linear) -> tuple[int, bool]:
            """Between equals, a difference of two points is the plainer."""
            is_difference = [*vector.values()] in ([1, -1], [-1, 1])
            return len(vector), not (is_difference and max(vector) < len(self.following))

        while size(shorter := min([linear, *rewritten(linear)], key=size)) < size(linear):
            linear = shorter
        return self.speller.linear(dict(sorted(linear.items())), [*self.vectors, *points])

    def terms(self, form: Form) -> Terms:
        terms = [(c, self.values[j]) for j, c in form.values.items() if self.values[j]]
        for c, *pair in form.products:
            signs = [-1 if self.linear(x)[0] == "-" else 1 for x in pair]
            u, v = (self.linear(add_linear([term])) for term in zip(signs, pair, strict=True))
            terms.append((c * signs[0] * signs[1], self.speller.notation.product(u, v)))
        return [*terms, (form.constant, "")]

    def _letter(self, letters: Iterable[str]) -> str:
        return self.speller.notation.indexed(self.names.new([*letters, *"uvsbc"]), self._now)

    def _image(self, step: Recurrence, call: int, x: str) -> str:
        """The gradient or the output at x, if there is only one. A plain step primes the others."""
        term, notation = step.queries[call][0], self.speller.notation
        if term is None or (step.is_absolute and not step.classes[term]._differentiable):
            return ""
        if call in step.adjoints:
            f = self.speller.function(term)
            return notation.samples["adjoint"].format(g="", f=f, x=x).removeprefix(" = ")
        image = self.speller.image(term, x)
        while image in self.vectors and not step.classes[term]._differentiable:
            image += "'"
        return image

    def _name_slopes(self) -> None:
        """A fixed vector that is the gradient at an earlier one is called that."""
        step = self.speller.subject.step
        for call, g in sorted(step.gradients.items()):
            x = step.queries[call][1]
            is_bare = x and g and [*x.values(), *g.values()] == [1, 1]
            if g and is_bare and {*x, *g} <= {*self.fixed} and min(x) < min(g):
                image = self._image(step, call, self.vectors[min(x)])
                if image and image not in self.vectors and "(" not in self.vectors[min(g)]:
                    self.vectors[min(g)] = self.following[min(g)] = image

    def _point(self, x: Linear) -> str:
        is_bare = [*x.values()] == [1] and min(x) < len(self.vectors)
        if not x or (is_bare and min(x) - len(self.following) not in self.step.gradients):
            return self.speller.linear(x, self.vectors)
        name = next((name for name, y in self.defined.items() if x == y), "")
        self.defined[name := name or self._letter("ypzw")] = x
        return name

    def _name_call(self, call: int) -> None:
        step, notation, (term, point) = self.step, self.speller.notation, self.step.queries[call]
        given, line = step.gradients.get(call) or {}, ""
        g = self.speller.linear(given, self.vectors) if call in step.gradients else ""
        if term is None:
            x, value = "", self._letter(["xi", "eta", "zeta"])
            frame = self.speller.subject.frame
            forms = (*step.hypotheses, *step.equalities, frame.metric if frame else Form())
            self.free += [value] * any(call in form.values for form in forms)
            if not g:
                own = (name for name, y in self.defined.items() if y == {len(self.vectors): 1})
                self.free.append(g := next(own, "") or self._letter("ew"))
                self.defined.pop(g, None)
        else:
            cls, f, x = step.classes[term], self.speller.function(term), self._point(point)
            value = "" if cls._is_operator or cls.name == "indicator" else f"{f}({x})"
            image = self._image(step, call, x)
            g = g or image or self._letter("gu")
            if step.gradients.get(call, {}) is None and not cls._is_operator:
                line = notation.samples["minimizer"].format(f=f, x=x)
            elif image:
                line = f"{image} = {g}" * (image != g)
            else:
                kinds = {"indicator": "normal", "unrestricted": "output"}
                kind = kinds.get(cls.name, "element" if cls._is_operator else "subgradient")
                kind = "adjoint" if call in step.adjoints else kind
                line = notation.samples[kind].format(g=g, f=f, x=x)
        is_compound = given and [*given.values()] != [1]
        self.vectors.append(f"({g})" if is_compound else g)
        self.points.append(x)
        self.values.append(value)
        self._calls.append(line)
