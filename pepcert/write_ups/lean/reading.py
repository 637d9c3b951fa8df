"""A statement's steps and samples as hypotheses, in textbook terms, and what follows from them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple, Protocol

from flint import fmpq

from pepcert.exact.forms import Form, Linear
from pepcert.exact.statement import Sample, Statement
from pepcert.write_ups.lean.members import Member
from pepcert.write_ups.lean.printer import Printer
from pepcert.write_ups.lean.terms import ORIGIN, ZERO, Term, relation


class Assume(Protocol):
    def __call__(self, label: str, claim: str, defines: str = "") -> str:
        """A proof of the claim, which is a hypothesis and may define a variable."""


class Sampled(NamedTuple):
    x: Term
    g: Term
    f: Term
    #: Proofs that g belongs to x, that f is the value there, and that x is a minimizer.
    related: str
    valued: str
    least: str
    #: For a single-valued member, a proof that its image of x is g.
    image: str

    @property
    def tree(self) -> str:
        return f"⟨{self.x.tree}, {self.g.tree}, {self.f.tree}⟩"

    def proof(self, role: str) -> str:
        return f"⟨{self.least if role == 'minimizer' else self.related}, {self.valued}⟩"


class Reading:
    def __init__(
        self,
        statement: Statement,
        texts: Sequence[str],
        value_texts: Sequence[str],
        members: Sequence[Member],
        printer: Printer,
        assume: Assume,
    ) -> None:
        self.statement, self.members, self.printer = statement, members, printer
        self._assume, self._scope = assume, printer.scope
        samples = [s for function in statement.functions for s in function.samples]
        forms = [*statement.constraints, *statement.equalities, *statement.objectives]
        forms += [sample.value for sample in samples]
        self._uses = Counter(i for s in samples for i in (s.point, s.gradient))
        self._uses.update(i for vector in statement.vectors for i in vector.definition or ())
        self._uses.update(i for form in forms for _, u, v in form.products for i in {*u, *v})
        #: The gradients that are given by a combination and used no further need no name.
        self._inline = {
            s.gradient: definition
            for s in samples
            if s.gradient is not None and self._uses[s.gradient] == 1
            if (definition := statement.vectors[s.gradient].definition) is not None
        }
        named = (i for i in range(len(texts)) if i not in self._inline)
        self.vectors = {i: self._scope.leaf("vec", texts[i]) for i in named}
        self.values = [self._scope.leaf("val", text) for text in value_texts]
        self.samples: dict[tuple[int, int], Sampled] = {}
        #: The proofs of the statement's constraints.
        self.inequalities, self.equalities = list[str](), list[str]()
        #: By point and gradient of a backward step: the proof that one belongs to the other.
        self._backward: dict[tuple[int, int | None], str] = {}

    def linear(self, linear: Linear) -> Term:
        return self.printer.linear(linear, self.vectors)

    def form(self, form: Form) -> Term:
        return self.printer.form(form, self.vectors, self.values)

    def read(self) -> Iterator[tuple[int, int]]:
        """Make all hypotheses in order, and pause at each sample before anything is built on it."""
        waiting: dict[int, list[tuple[int, int, Sample]]] = {}
        for t, function in enumerate(self.statement.functions):
            for k, s in enumerate(function.samples):
                waiting.setdefault(max(s.point, s.gradient or 0), []).append((t, k, s))
        for index, vector in enumerate(self.statement.vectors):
            here = waiting.get(index, [])
            if vector.definition is not None and index not in self._inline:
                self._define(index, [(self.members[t], s) for t, _, s in here])
            for t, k, sample in here:
                self.samples[t, k] = self._sample(self.members[t], sample)
                yield t, k
        for form in self.statement.constraints:
            low, high = self.printer.sides(form, self.vectors, self.values)
            proof = self._assume("given", relation(low, "≤", high))
            self.inequalities.append(f"(Holds.le env₀ {low.tree} {high.tree} {proof})")
        for form in self.statement.equalities:
            low, high = self.printer.sides(form, self.vectors, self.values)
            sides, turned = ((high, low), ".symm") if low.text == "0" else ((low, high), "")
            proof = self._assume("given", relation(sides[0], "=", sides[1]))
            self.equalities.append(f"(Holds.eq env₀ {low.tree} {high.tree} {proof}{turned})")

    def _define(self, index: int, samples: list[tuple[Member, Sample]]) -> None:
        x, definition = self.vectors[index], self.statement.vectors[index].definition or {}
        for member, sample in samples:
            s = sample.gradient
            if s is not None and s in definition and self._is_prox(member, x, s, definition[s]):
                return self._step_backward(member, index, s, definition)
        equal = self.linear(definition)
        self._scope.define(x, equal, self._assume(_label("step", x), f"{x.text} = {equal.text}"))

    def _is_prox(self, member: Member, x: Term, s: int, multiple: Any) -> bool:
        """For a single-valued operator, the implicit equation is the resolvent's definition."""
        if self.statement.vectors[s].definition is not None:
            return False
        is_set_valued = (
            member.family in ("kinked", "set", "set-valued") and not member.cls._differentiable
        )
        is_smooth = member.family == "smooth" and self.vectors[s].text == member.image(x.text)
        return (is_set_valued or is_smooth) and self.printer.is_negative(multiple)

    def _step_backward(self, member: Member, point: int, slope: int, definition: Linear) -> None:
        p, s, size = self.vectors[point], self.vectors[slope], -definition[slope]
        z = self.linear({i: c for i, c in definition.items() if i != slope})
        inverse, by = self.printer.inverse(step := self.printer.formula(size), size)
        shown = step.text if step.text.isdigit() else step.typed
        kinds = {"set": "Projection", "set-valued": f"Resolvent {step.typed}"}
        kind = kinds.get(member.family, f"Prox {shown} {member.domain}")
        given = self._assume(_label("step", p), f"{kind} {member.f} {z.argument} {p.argument}")
        if member.family == "smooth":
            proof = f"({given}.implicit {by} {member.curvature})"
        else:
            claim = f"{s.text} = {inverse.times(z - p).text}"
            defined = self._assume(_label("slope", p), claim, s.text.split()[0])
            convex = f" {member.proofs[0]}" if member.family == "set" else ""
            self._backward[point, slope] = f"({given}.slope {by} {defined}{convex})"
            proof = f"({by}.backward {defined})"
        self._scope.define(p, z - step.times(s), proof)

    def _sample(self, member: Member, sample: Sample) -> Sampled:
        x, index, f, family = self.vectors[sample.point], sample.gradient, member.f, member.family
        g = ORIGIN if index is None else self.linear(self._inline.get(index, {index: fmpq(1)}))
        assume, least, related, image = partial(self._assume, _label("at", x)), "", "", ""
        if index is None and family in ("smooth", "secant", "kinked"):
            kind = f"MinimizerOn {member.domain}" if family == "kinked" else "Minimizer"
            least = assume(f"{kind} {f} {x.argument}")
        if (sample.point, index) in self._backward:
            related = self._backward[sample.point, index]
        elif others := self._other_terms(member, sample):
            g, related = self._at_minimizer_of_sum(member, x, others)
        elif least and family == "smooth":
            related = f"({member.curvature}.gradient {least}.on.proximal)"
        elif least and family == "kinked":
            related = f"{least}.proximal"
        elif family == "kinked":
            kind = "Subgradient" if member.is_convex else "ProximalSubgradient"
            related = assume(f"{kind} {member.domain} {f} {x.argument} {g.argument}")
            related += ".proximal" if member.is_convex else ""
        elif family == "set":
            g, related = self._in_set(member, sample, g)
        elif family in ("set-valued", "secant"):
            related = assume(f"{member.g if family == 'secant' else f} {x.argument} {g.argument}")
        if related and family == "smooth":
            image = related
        elif text := member.image(x.text, sample.is_adjoint):
            image = "rfl" if text == g.text else assume(f"{text} = {g.text}")
        value, valued = ZERO.scalar, "rfl"
        if member.has_values:
            value = self._scope.leaf("val", f"{f} {x.argument}")
            is_fixed = member.cls.name in ("support", "unrestricted") and not sample.value.values
            if not is_fixed and (stated := self.form(sample.value)) != value:
                value, valued = stated, assume(f"{value.text} = {stated.text}")
        return Sampled(x, g, value, related or image, valued, least, image)

    def _in_set(self, member: Member, sample: Sample, g: Term) -> tuple[Term, str]:
        x, index = self.vectors[sample.point], sample.gradient
        label, inside = _label("at", x), f"{member.f} {x.argument}"
        if direction := self._inline.get(index or -1):
            d = self.linear({i: -c for i, c in direction.items()})
            claim = f"LinearMinimizer {member.f} {d.argument} {x.argument}"
            return -d, f"{self._assume(label, claim)}.normal"
        if g == ORIGIN:
            return g, f"(Normal.zero {self._assume(label, inside)} rfl)"
        if self._uses[index] == 1:  # Any normal will do, and 0 is one.
            zero = self._assume(_label("normal", x), f"{g.text} = 0", g.text.split()[0])
            return g, f"(Normal.zero {self._assume(label, inside)} {zero})"
        return g, self._assume(label, f"Normal {inside} {g.argument}")

    def _other_terms(self, member: Member, sample: Sample) -> list[Member]:
        """The smooth convex functions whose gradients at this point cancel the sample's own."""
        x, slope = self.vectors[sample.point], self._inline.get(sample.gradient or -1, {})
        others = (m for m in self.members if m.family == "smooth" and m is not member)
        smooth = {m.image(x.text): m for m in others}
        found = [smooth.get(self.vectors[i].text) if c == -1 else None for i, c in slope.items()]
        is_function = member.family in ("smooth", "kinked", "set") and member.is_convex
        if is_function and all(other and other.is_convex for other in found):
            return [other for other in self.members if other in found]
        return []

    def _at_minimizer_of_sum(
        self, member: Member, x: Term, others: list[Member]
    ) -> tuple[Term, str]:
        slope = reduce(Term.__add__, (self._scope.leaf("vec", m.image(x.text)) for m in others))
        slopes = (f"({other.curvature}.slope {x.argument})" for other in others)
        by = reduce(lambda a, b: f"({a}.add {b})", slopes)
        terms = others if member.family == "set" else [*others, member]
        summed = " + ".join(f"{term.f} y₀" for term in terms)
        total = terms[0].f if len(terms) == 1 else f"(fun y₀ => {summed})"
        domain = member.f if member.family == "set" else member.domain
        kind = "Minimizer" if member.family == "smooth" else f"MinimizerOn {domain}"
        given = self._assume(_label("at", x), f"{kind} {total} {x.argument}")
        if member.family == "set":
            return -slope, f"({member.proofs[0]}.normal {by} {given})"
        if member.family == "smooth":
            return -slope, f"({member.curvature}.gradient ({by}.proximal {given}.on))"
        return -slope, f"({by}.proximal {given})"


def _label(kind: str, vector: Term) -> str:
    return f"{kind}_{vector.text.split()[0].rstrip(chr(39))}"
