"""The work on one cell, and its way to a Dask cluster.

It answers with plain data.
"""

from __future__ import annotations

import hashlib
import importlib
import inspect
import itertools
import json
import logging
import modulefinder
import pickle
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from pepcert.clock import seconds_left
from pepcert.errors import InputError, RejectedError, missing_extra
from pepcert.exact.numbers import to_fraction
from pepcert.exact.statement import Statement
from pepcert.model.assumptions import MOVED, assumptions_among
from pepcert.model.class_names import with_constants
from pepcert.model.question import Question
from pepcert.processes import Lost, packed
from pepcert.proof.claim import Claim
from pepcert.proof.decoding import decode
from pepcert.proof.encoding import encode, problem_document
from pepcert.proof.worst_case import check
from pepcert.worst_cases.certify import solve_model

_CONNECT_SECONDS = 10
_QUEUED_A_THREAD = 4
# `sys.path` is one for all of a worker's threads.
_IMPORTING = threading.Lock()


@dataclass(frozen=True)
class Study:
    """What all cells share."""

    #: By the label of the method.
    questions: Mapping[str, Question]
    solver: str | None


@dataclass(frozen=True)
class Answer:
    status: str
    reason: str | None = None
    #: A hash of the traced problem and the solver. Any change of a step or a constant changes it.
    #: If rounded steps were moved, a hash of the moved problem follows.
    problem: str | None = None
    certificate: str | None = None
    assumptions: tuple[str, ...] = ()
    #: These come from the checker alone, and are never read from a file.
    lower: Fraction | None = None
    upper: Fraction | None = None
    tight: bool = False
    is_reused: bool = False


@dataclass(frozen=True)
class Task:
    method: str
    n: int
    constants: Mapping[str, Any]
    params: Mapping[str, Any]
    stored: Answer | None = None


#: A cell's number and its answer, in the order in which they finish.
Answers = Iterator[tuple[int, Answer | Lost]]
#: Makes a cell's task. That reads its stored certificate, so it is put off until needed.
Tasks = Callable[[int], Task]


def work(study: Study, task: Task) -> Answer:
    try:
        return _answer(study, task)
    except InputError as error:
        return Answer("failed", error.message)
    except (Exception, SystemExit) as error:
        return Answer("failed", f"{type(error).__name__}: {error}")


def _answer(study: Study, task: Task) -> Answer:
    shared = study.questions[task.method]
    cls = with_constants(shared.function_class, task.constants)
    model = replace(shared, function_class=cls, params=task.params).posed(task.n).model
    problem = f"{_hashed(model._freeze().statement)} {study.solver or 'default'}"
    if task.stored is not None and str(task.stored.problem).split()[:2] == problem.split():
        with suppress(RejectedError, InputError):  # A damaged cell is computed again.
            stored = rechecked(task.stored)
            if {*stored.assumptions} - {MOVED} == {*assumptions_among(model._notes())}:
                return replace(stored, is_reused=True)
    result = solve_model(model, study.solver, None)
    answer = Answer(result.status, result.reason, problem, assumptions=result.assumptions)
    if result.certificate is None:
        return answer
    claim = result.certificate._claim
    if MOVED in claim.notes:
        answer = replace(answer, problem=f"{problem} {_hashed(claim.statement)}")
    return _with_bounds(replace(answer, certificate=encode(claim)), claim)


def rechecked(stored: Answer) -> Answer:
    """The answer with the bounds that its certificate proves. Raises if that is not in order."""
    claim = None if stored.certificate is None else decode(stored.certificate)
    if (stored.status == "certified") != (claim is not None and claim.upper is not None):
        raise RejectedError("its status does not go with its certificate")
    if claim is None:
        return stored
    if not is_about(claim, stored.problem):
        raise RejectedError("its certificate is for another problem")
    check(claim)
    return _with_bounds(replace(stored, assumptions=assumptions_among(claim.notes)), claim)


def is_about(claim: Claim, problem: str | None) -> bool:
    return _hashed(claim.statement) == str(problem).split(" ")[-1 if MOVED in claim.notes else 0]


def _with_bounds(answer: Answer, claim: Claim) -> Answer:
    lower, upper = (None if b is None else to_fraction(b) for b in (claim.lower, claim.upper))
    return replace(answer, lower=lower, upper=upper, tight=claim.is_closed and lower is not None)


def _hashed(statement: Statement) -> str:
    problem = json.dumps(problem_document(statement), sort_keys=True)
    return hashlib.sha256(problem.encode()).hexdigest()


def on_cluster(study: Study, tasks: Tasks, count: int, address: str) -> Answers:
    try:
        from distributed import Client, KilledWorker, as_completed
        from distributed.comm import get_address_host_port
    except ImportError:
        raise missing_extra("a sweep on a cluster", "dask") from None
    sent, numbers = packed(study, (q.method for q in study.questions.values())), iter(range(count))
    helpers = {label: helpers_of(each.method) for label, each in study.questions.items()}
    try:
        get_address_host_port(address)  # A client with a malformed one hangs as it closes.
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    number_of: dict[Any, int] = {}
    with client, suppress(TimeoutError):
        running = as_completed(
            loop=client.loop, timeout=min(seconds_left(), threading.TIMEOUT_MAX) or 1e-3
        )

        def fill() -> None:
            room = _QUEUED_A_THREAD * max(sum(client.nthreads().values()), 1) - len(number_of)
            for k in itertools.islice(numbers, max(room, 0)):
                task = tasks(k)
                future = client.submit(
                    _unpack_and_work, sent, task, helpers[task.method], pure=False
                )
                number_of[future] = k
                running.add(future)

        if not client.nthreads():
            waiting = "The scheduler at %s has no workers. The sweep waits for one; Ctrl-C ends it."
            logging.getLogger("pepcert").warning(waiting, address)
        fill()
        for future in running:
            k = number_of.pop(future)
            try:
                answer = future.result()
            except KilledWorker:
                answer = Lost.DIED
            except Exception as error:
                raise InputError(
                    f"the cluster failed ({type(error).__name__}: {error}). Its workers need the "
                    "same Python and pepcert as this process. The finished cells are kept"
                ) from None
            yield k, answer
            fill()
    yield from ((k, Lost.LATE) for k in (*number_of.values(), *numbers))


def _unpack_and_work(study: bytes, task: Task, helpers: Mapping[str, bytes]) -> Answer:
    with importable(helpers):
        return work(pickle.loads(study), task)


def helpers_of(method: Any) -> dict[str, bytes]:
    """The source of the modules beside a method's file, by their paths from its folder.

    Those that the file imports as it loads travel inside the pickled method. These serve the
    imports that a method makes as it runs, on a worker on another machine.
    """
    home = inspect.getmodule(inspect.unwrap(getattr(method, "func", method)))
    file = getattr(home, "__file__", None)
    if home is None or not file or "-packages" in file or home.__name__.startswith("pepcert."):
        return {}
    finder = modulefinder.ModuleFinder([str(folder := Path(file).parent)])
    with suppress(SyntaxError, OSError, ImportError, AttributeError, ValueError):
        finder.run_script(file)
    found = (Path(getattr(module, "__file__", None) or file) for module in finder.modules.values())
    own = (path for path in found if path != Path(file) and path.suffix == ".py")
    return {
        path.relative_to(folder).as_posix(): path.read_bytes()
        for path in own
        if path.relative_to(folder).parts[0] != "pepcert"
    }


@contextmanager
def importable(helpers: Mapping[str, bytes]) -> Iterator[None]:
    """For one cell only, since the next may come with other modules of the same names."""
    if not helpers:
        yield
        return
    names = {Path(name).parts[0].removesuffix(".py") for name in helpers}

    def forget() -> dict[str, Any]:
        return {k: sys.modules.pop(k) for k in list(sys.modules) if k.partition(".")[0] in names}

    with _IMPORTING, tempfile.TemporaryDirectory() as folder:
        for name, source in helpers.items():
            (path := Path(folder, name)).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(source)
        before = forget()
        sys.path.insert(0, folder)
        importlib.invalidate_caches()
        try:
            yield
        finally:
            sys.path.remove(folder)
            forget()
            sys.modules.update(before)
