"""The search for an n at which a claim fails."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

from flint import fmpq

from pepcert.claims.check_claim import judge
from pepcert.claims.verdicts import Case
from pepcert.clock import seconds_left
from pepcert.errors import LimitError
from pepcert.exact.numbers import exact, to_float
from pepcert.model.draws import TooManyOutcomesError
from pepcert.model.formulas import Interval
from pepcert.model.question import Question
from pepcert.proof.claim import Claim
from pepcert.worst_cases.certify import solve_model

_LONGEST, _SECONDS_EACH = 600, 20.0


@dataclass
class Refuter:
    question: Question
    claimed: Callable[[int], Interval]
    progress: Callable[[str], object]
    #: The point of the ranges, as text.
    setting: Mapping[str, str]
    #: By n: what an instance attains, over the claim.
    shares: dict[int, float] = field(default_factory=dict)

    def among(self, horizons: Iterable[int]) -> Case | None:
        return next(filter(None, map(self._at, horizons)), None)

    def far_out(self) -> Case | None:
        """Where the last two tries suggest that the worst case overtakes the claim."""
        for _ in range(2):
            if (
                len(tried := [*self.shares.items()][-2:]) < 2
                or not 0 < tried[0][1] < tried[1][1] < 1
            ):
                return None
            (m, before), (n, now) = tried
            growth = math.log(now / before) / math.log(n / m)
            if (reach := -math.log(now) / growth) > math.log(_LONGEST / n):
                return None
            if case := self._at(math.ceil(1.2 * n * math.exp(reach))):
                return case
        return None

    def _at(self, n: int) -> Case | None:
        claimed, seconds = self.claimed(n), min(_SECONDS_EACH, seconds_left())

        def is_decided(bounds: Claim) -> bool:
            is_above = bounds.lower is not None and bounds.lower > claimed.high
            return is_above or (
                bounds.upper is not None
                and bounds.upper <= claimed.high * fmpq(1001, 1000)
                and bounds.attained is not None
                and bounds.upper <= bounds.attained * fmpq(1001, 1000)
            )

        if seconds <= 0:
            return None
        self.progress(f"looking for a counterexample at n = {n}")
        try:
            result = solve_model(
                self.question.posed(n).model,
                None,
                None,
                thorough=False,
                goal=is_decided,
                time_limit=seconds,
            )
        except (LimitError, TooManyOutcomesError):
            return None
        is_above = result.lower is not None and exact(result.lower) > claimed.high
        if is_above or result.status == "unbounded":
            case = judge(self.question.posed(n).model, claimed, n, self.setting, quick=True)
            return case if case.verdict == "refuted" else None
        if result.lower is not None and claimed.high > 0:
            self.shares[n] = to_float(exact(result.lower) / claimed.high)
        return None
