"""When each vector of a statement comes into being, and which samples are near each other."""

from __future__ import annotations

from collections.abc import Container, Iterator
from dataclasses import dataclass

import numpy as np

from pepcert.arrays import Indices
from pepcert.exact.statement import Sample, SampledFunction, Statement

# An unknown that the assumptions join to more vectors than this belongs to no one step.
_MANY = 64


@dataclass(frozen=True)
class Window:
    """Samples at most `width` apart are near each other, and a solution is near to all."""

    statement: Statement
    #: For each named vector, the place in time of the last unknown that it depends on.
    times: Indices
    width: int

    def pairs(self, function: SampledFunction) -> Indices:
        """Each near pair, in both orders."""
        hubs, others = self.in_order(function)
        pairs = [np.zeros((0, 2), np.intp)]
        for place, hub in enumerate(hubs):
            own = function.samples[hub].gradient or -1  # A copy says nothing of its original.
            later = hubs[place + 1 :] + others
            rest = np.array([k for k in later if function.samples[k].gradient != own], np.intp)
            pairs.append(np.stack([np.full_like(rest, hub), rest], axis=1))
        for apart in range(1, min(self.width + 1, len(others))):
            pairs.append(np.array([others[:-apart], others[apart:]]).T)
        return np.vstack([once := np.vstack(pairs), once[:, ::-1]])

    def groups(self, function: SampledFunction, chosen: Container[int]) -> Iterator[list[int]]:
        """Each run of these samples that are all near each other."""
        hubs, others = ([k for k in some if k in chosen] for some in self.in_order(function))
        for start in range(max(1, len(others) - self.width)):
            yield hubs + others[start : start + self.width + 1]

    def in_order(self, function: SampledFunction) -> tuple[list[int], list[int]]:
        """The samples at solutions, and the others by time."""
        samples = function.samples
        order = sorted(range(len(samples)), key=lambda k: self.times[samples[k].point])
        is_hub = [_is_hub(self.statement, sample) for sample in samples]
        return [k for k in order if is_hub[k]], [k for k in order if not is_hub[k]]


def _is_hub(statement: Statement, sample: Sample) -> bool:
    return sample.gradient is None or statement.vectors[sample.point].name.endswith("*")


def times_of(statement: Statement) -> Indices:
    """A statement lists its unknown points first, and what a metric asks last. Undo that."""
    vectors = statement.vectors
    samples = [sample for function in statement.functions for sample in function.samples]
    first_use: dict[int, float] = {}
    for index in reversed(range(len(vectors))):
        first_use.update(dict.fromkeys(vectors[index].definition or (), index))
    asked_at = {s.gradient: s.point for s in samples if s.gradient not in (None, s.point)}
    is_in_a_step = set(first_use)
    for gradient, point in asked_at.items():
        if gradient is not None and gradient > point:
            first_use[point] = min(first_use.get(point, gradient), gradient)
    sampled = {sample.point for sample in samples}
    beside = _beside(statement, set(statement.unknowns) - sampled - {*first_use, *asked_at})
    at_hubs = (k for s in samples if _is_hub(statement, s) for k in (s.point, s.gradient))
    early = _with_their_parts(statement, [k for k in at_hubs if k is not None])
    early |= {index for index, others in beside.items() if len(others) > _MANY}

    times: list[float] = []
    for index, vector in enumerate(vectors):
        if vector.definition is not None:
            time = max((times[k] for k in vector.definition), default=-len(vectors))
        elif index in early:
            time = index - len(vectors)
        elif index in asked_at:
            is_only_measured = index not in is_in_a_step and asked_at[index] < index
            time = max(times[asked_at[index]], 0) + 0.25 if is_only_measured else index
        elif index in beside:
            time = max((times[k] for k in beside[index] if k < index), default=index) + 0.125
        else:
            time = first_use.get(index, index) - 0.5 if vector.is_point else index
        times.append(time)
    return np.unique(times, return_inverse=True)[1]


def _beside(statement: Statement, loose: set[int]) -> dict[int, set[int]]:
    """For unknowns that only assumptions mention: the other vectors in those."""
    found: dict[int, set[int]] = {}
    for form in (*statement.constraints, *statement.equalities) if loose else ():
        mentioned = {k for _, u, v in form.products for k in (*u, *v)}
        for index in mentioned & loose:
            found.setdefault(index, set()).update(mentioned)
    return found


def _with_their_parts(statement: Statement, waiting: list[int]) -> set[int]:
    found: set[int] = set()
    while waiting:
        if (index := waiting.pop()) not in found:
            found.add(index)
            waiting += statement.vectors[index].definition or ()
    return found
