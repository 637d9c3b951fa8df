"""What the test finds, and its command line."""

import collections
import itertools
import re
import signal
import sys
import threading
import time
import traceback
from contextlib import contextmanager
from typing import NamedTuple


class GivenUp(BaseException):
    """A case has used up its stages or its time. No handler in pepcert may catch this."""


class Fault(NamedTuple):
    question: object
    text: str

    @property
    def kind(self):
        return re.sub(r"-?\b(\d[\d.]*(e[-+]?\d+)?|inf)\b", "#", self.text.splitlines()[0])

    def __repr__(self):
        return f"{self.question}\n  => {self.text}"


def report(examine, seconds=0):
    """Try COUNT valid cases from FIRST_SEED on. `examine(seed)` is None for the others.

    With `seconds`, `GivenUp` is raised in a case that has taken so much CPU time.
    """
    count, first = int(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0
    tally, seeds_by_kind = collections.Counter(), collections.defaultdict(list)
    cases = ((seed, tried(examine, seed, seconds)) for seed in itertools.count(first))
    for seed, (checked, faults) in itertools.islice((c for c in cases if c[1]), count):
        tally.update(checked)
        first_of_kind = {fault.kind: fault for fault in faults[::-1]}
        for kind in first_of_kind:
            seeds_by_kind[kind].append(seed)
        if faults:
            tally["FAULTY"] += 1
            texts = (fault.text for fault in first_of_kind.values())
            print(faults[0].question, *texts, sep="\n  => ", end="\n\n", flush=True)
    for kind, seeds in sorted(seeds_by_kind.items()):
        print(f"{len(seeds):5} {kind}: seeds {', '.join(map(str, seeds))}")
    print(*(f"{times:5} {check}" for check, times in sorted(tally.items())), sep="\n")
    print(f"{count} cases in {time.process_time():.0f} CPU seconds")
    sys.exit(bool(seeds_by_kind))


def tried(examine, seed, seconds):
    """An exception other than InputError is a fault too, and must not end a long search."""
    try:
        with _cpu_limit(seconds):
            return examine(seed)
    except GivenUp:
        return ["given up"], []
    except Exception as error:
        text = f"{type(error).__name__} is raised\n{traceback.format_exc(-4)}"
        return [], [Fault(f"seed {seed}", text)]


def renew_limit(seconds=10):
    """A bound that was proved just in time must still be held against runs."""
    if hasattr(signal, "getitimer") and signal.getitimer(signal.ITIMER_PROF)[0]:
        signal.setitimer(signal.ITIMER_PROF, seconds)


@contextmanager
def _cpu_limit(seconds):
    """`time_limit` lets an attempt finish, and a few exact proofs take a minute."""

    def give_up(*_):
        raise GivenUp

    has_timer = (
        hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread()
    )
    if is_timed := seconds and has_timer:
        signal.signal(signal.SIGPROF, give_up)
        signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        yield
    finally:
        if is_timed:
            signal.setitimer(signal.ITIMER_PROF, 0)
