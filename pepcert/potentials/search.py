"""The search for a theorem: the plans are tried in turn, until one gives a proof."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

from pepcert.clock import deadline_in, until
from pepcert.exact.ratios import Ratio
from pepcert.potentials.planner import Planner
from pepcert.potentials.plans import Goal, Plan
from pepcert.potentials.posing import Posed, upper_value
from pepcert.potentials.unclaimed import has_bare_bound, unclaimed
from pepcert.potentials.weights import best_weights
from pepcert.proof.theorems.checks import TheoremClaim, implies_bound
from pepcert.threads import in_floats


class Target(NamedTuple):
    """A claim: the metric is at most bound factor^n + floor."""

    bound: Ratio
    #: A rational, or a formula in the parameters.
    factor: Any
    #: Zero if the factor is 1.
    floor: Ratio


def find_theorem(
    posed: Posed,
    progress: Callable[[str], object],
    target: Target | None = None,
) -> TheoremClaim | None:
    """One that states this very bound; with no target, the best that is found."""
    planner = cache(lambda: Planner(posed, progress))
    # A claim whose numbers floats cannot hold may still follow from a plainer bound.
    for is_plainer in (False,) if target is None else (False, True):
        with in_floats(), until(deadline_in()):
            if target is None:
                return next(filter(None, map(planner().proved, unclaimed(planner()))), None)
            for found in filter(None, map(planner().proved, _plans(planner(), target, is_plainer))):
                if implies_bound(claim := replace(found, bound=target.bound)):
                    return claim
    return None


def _plans(planner: Planner, target: Target, is_plainer: bool) -> Iterator[Plan]:
    (bound, factor, floor), subject = target, planner.subject
    if floor and subject.frame is None:
        return
    is_bare = factor == 1 and has_bare_bound(planner)
    # Then the potential is in the step's numbers, and the claim in n.
    is_apart = subject.numbers and bound.symbols <= {"n"} and "k" not in planner.symbols
    if not (is_plainer or (is_bare and is_apart)):
        claim = Goal(planner.posed.initial_bound, factor, (), bound=bound, floor=floor)
        yield from planner.for_claim(claim, bound)
    # A claim of an odd shape may follow from a plainer bound.
    for plan in best_weights(planner) if is_bare and is_plainer else ():
        sides = plan.goal.bound, bound
        pairs = ([upper_value(subject, c, n) for c in sides] for n in (1, 3, 20, 1000))
        if all(own <= claimed for own, claimed in pairs):
            yield plan
