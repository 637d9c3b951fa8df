"""A statement in words, as sentences and lists of formulas."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence

#: A sentence, or formulas to be set off from the text.
Block = str | Sequence[str]


class Routine(str):
    """A line that only takes a step, or names a new gradient. It alone may be left out."""


def as_text(blocks: Iterable[Block]) -> str:
    lines = ([b] if isinstance(b, str) else [f"    {line}" for line in b] for b in blocks)
    return "\n".join(line for group in lines for line in group)


def abridged(blocks: Iterable[Block], hint: str) -> str:
    """A theorem without the routine lines in the middle of a long list. Every other line stays."""

    def shortened(lines: Sequence[str]) -> Iterator[str]:
        yield from lines[:8]
        for is_routine, group in itertools.groupby(lines[8:-5], lambda x: isinstance(x, Routine)):
            run = list(group)
            is_cut = is_routine and len(run) > 1
            yield from (
                [f"... {len(run)} more lines of steps and gradients; {hint}"] if is_cut else run
            )
        yield from lines[-5:]

    return as_text(b if isinstance(b, str) or len(b) <= 24 else [*shortened(b)] for b in blocks)
