"""A statement's steps and samples as hypotheses, in textbook terms, and what follows from them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import Any, NamedTuple, Protocol

from pepcert.exact.forms import Form, Linear
from pepcert.exact.statement import Sample, Statement
from pepcert.write_ups.lean.members import Member
from pepcert.write_ups.lean.printer import Printer
from pepcert.write_ups.lean.terms import ORIGIN, ZERO, Term, refuse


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
            proof = self._assume("given", f"{_typed(low, high)} ≤ {high.text}")
            self.inequalities.append(f"(Holds.le env₀ {low.tree} {high.tree} {proof})")
        for form in self.statement.equalities:
            low, high = self.printer.sides(form, self.vectors, self.values)
            sides, turned = ((high, low), ".symm") if low.text == "0" else ((low, high), "")
            proof = self._assume("given", f"{_typed(*sides)} = {sides[1].text}")
            self.equalities.append(f"(Holds.eq env₀ {low.tree} {high.tree} {proof}{turned})")

    def _define(self, index: int, samples: list[tuple[Member, Sample]]) -> None:
        x, definition = self.vectors[index], self.statement.vectors[index].definition or {}
        for member, s in samples:
            is_new = s.gradient in definition and self._is_unknown(s.gradient)
            if is_new and member.family in ("smooth", "kinked", "set", "set-valued"):
                size = -definition[s.gradient or 0]
                is_named = self.vectors[s.gradient or 0].text != member.image(x.text)
                if not self.printer.is_negative(size) and is_named != member.cls._differentiable:
                    return self._step_backward(member, s, size)
        equal = self.linear(definition)
        self._scope.define(x, equal, self._assume(_label("step", x), f"{x.text} = {equal.text}"))

    def _step_backward(self, member: Member, sample: Sample, size: Any) -> None:
        p, s = self.vectors[sample.point], self.vectors[sample.gradient or 0]
        definition = self.statement.vectors[sample.point].definition or {}
        rest = {i: c for i, c in definition.items() if i != sample.gradient}
        z, step = self.linear(rest), self.printer.formula(size)
        inverse, by = self.printer.inverse(step, size)
        kinds = {"set": "Projection", "set-valued": f"Resolvent {step.typed}"}
        kind = kinds.get(
            member.family,
            f"Prox {step.text if step.text.isdigit() else step.typed} {member.domain}",
        )
        given = self._assume(_label("step", p), f"{kind} {member.f} {z.argument} {p.argument}")
        if member.cls._differentiable:
            proof = f"({given}.implicit {by} {member.curvature})"
            if member.family != "smooth":
                refuse("a proximal step on a mirror map")
        else:
            claim = f"{s.text} = {inverse.times(z - p).text}"
            slope = self._assume(_label("slope", p), claim, s.text.split()[0])
            convex = f" {member.proofs[0]}" if member.family == "set" else ""
            self._backward[sample.point, sample.gradient] = f"({given}.slope {by} {slope}{convex})"
            proof = f"({by}.backward {slope})"
        self._scope.define(p, z - step.times(s), proof)

    def _sample(self, member: Member, sample: Sample) -> Sampled:
        x, f, family = self.vectors[sample.point], member.f, member.family
        label, least, image = _label("at", x), "", ""
        if sample.gradient in self._inline:
            g = self.linear(self._inline[sample.gradient])
        else:
            g = ORIGIN if sample.gradient is None else self.vectors[sample.gradient]

        def assume(claim: str) -> str:
            return self._assume(label, claim)

        others = self._other_terms(member, sample)
        if (sample.point, sample.gradient) in self._backward:
            related = self._backward[sample.point, sample.gradient]
        elif others:
            g, related = self._at_minimizer_of_sum(member, x, others)
        elif sample.gradient is None and family in ("smooth", "secant"):
            least = assume(f"Minimizer {f} {x.argument}")
            related = f"({member.curvature}.gradient {least}.on.proximal)"
            related = assume(f"{member.g} {x.argument} 0") if family == "secant" else related
        elif sample.gradient is None and family == "kinked":
            least = assume(f"MinimizerOn {member.domain} {f} {x.argument}")
            related = f"{least}.proximal"
        elif family == "kinked" and member.is_convex:
            related = assume(f"Subgradient {member.domain} {f} {x.argument} {g.argument}")
            related += ".proximal"
        elif family == "kinked":
            related = assume(f"ProximalSubgradient {member.domain} {f} {x.argument} {g.argument}")
        elif family == "set":
            g, related = self._in_set(member, sample, g)
        elif family in ("set-valued", "secant"):
            related = assume(f"{member.g if family == 'secant' else f} {x.argument} {g.argument}")
        else:
            related = ""
        if text := member.image(x.text, sample.is_adjoint):
            is_proved = related and family == "smooth"
            image = (
                related if is_proved else "rfl" if text == g.text else assume(f"{text} = {g.text}")
            )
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
        smooth = {
            m.image(x.text): m for m in self.members if m.family == "smooth" and m is not member
        }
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
        total = (
            terms[0].f
            if len(terms) == 1
            else f"(fun y₀ => {' + '.join(f'{m.f} y₀' for m in terms)})"
        )
        domain = member.f if member.family == "set" else member.domain
        kind = "Minimizer" if member.family == "smooth" else f"MinimizerOn {domain}"
        given = self._assume(_label("at", x), f"{kind} {total} {x.argument}")
        if member.family == "set":
            return -slope, f"({member.proofs[0]}.normal {by} {given})"
        if member.family == "smooth":
            return -slope, f"({member.curvature}.gradient ({by}.proximal {given}.on))"
        return -slope, f"({by}.proximal {given})"

    def _is_unknown(self, index: int | None) -> bool:
        return index is not None and self.statement.vectors[index].definition is None


def _label(kind: str, vector: Term) -> str:
    return f"{kind}_{vector.text.split()[0].rstrip(chr(39))}"


def _typed(first: Term, second: Term) -> str:
    """The first side of a relation. Between bare numerals, Lean would take them for whole."""
    return (
        first.typed
        if first.tree.startswith("(.num") and second.tree.startswith("(.num")
        else first.text
    )
