"""The answer to a worst-case question."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from pepcert.errors import InputError, unknown_name
from pepcert.numeric.worst_case import WorstCase
from pepcert.proof.certificate import Certificate
from pepcert.render.summary import as_html, as_text
from pepcert.sdp.search import Status


@dataclass(frozen=True, repr=False)
class Result:
    """`lower <= worst case <= upper`. A bound is present only if the exact checker accepted it."""

    #: "certified" (the upper bound is proved), "unbounded", "infeasible" or "uncertified".
    status: Status
    certificate: Certificate | None
    #: The solver's floating-point value. It proves nothing.
    estimate: float | None
    #: Why the result is not certified, or not tight.
    reason: str | None
    #: The solver that gave the upper bound or the estimate; None if none was needed.
    solver: str | None
    #: Remarks on how the method's numbers were read.
    notes: tuple[str, ...]

    @property
    def lower(self) -> Fraction | None:
        return None if self.certificate is None else self.certificate.lower

    @property
    def upper(self) -> Fraction | None:
        return None if self.certificate is None else self.certificate.upper

    @property
    def width(self) -> float | None:
        """(upper - lower) / |upper|, where both are proved."""
        if self.lower is None or self.upper is None:
            return None
        if self.upper == 0:
            return 0.0 if self.lower == 0 else float("inf")
        return float((self.upper - self.lower) / abs(self.upper))

    @property
    def tight(self) -> bool:
        """Whether both bounds are proved and the width is at most 1e-6."""
        return self.certificate is not None and self.certificate._claim.is_tight

    @cached_property
    def worst_case(self) -> WorstCase:
        """The function that attains the lower bound; the first one, in a problem with several."""
        return self.worst_case_of(None)

    def worst_case_of(self, name: str | None) -> WorstCase:
        """The function of that name in the instance that attains the lower bound."""
        claim = None if self.certificate is None else self.certificate._claim
        if claim is None or claim.witness is None or not claim.statement.functions:
            raise InputError(f"this {self.status} result has no worst-case function")
        functions = {function.name: function for function in claim.statement.functions}
        if (name := name or next(iter(functions))) not in functions:
            raise unknown_name("function", name, functions)
        return WorstCase(claim.statement, claim.witness, functions[name])

    def __repr__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        return as_html(self)
