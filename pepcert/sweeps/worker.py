"""The work on one cell. It runs in any process, and answers with plain data."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from pepcert.errors import InputError
from pepcert.exact.numbers import to_fraction
from pepcert.exact.statement import Statement
from pepcert.model.assumptions import MOVED, assumptions_among
from pepcert.model.class_names import with_constants
from pepcert.model.question import Question
from pepcert.proof.claim import Claim
from pepcert.proof.decoding import decode
from pepcert.proof.encoding import encode, problem_document
from pepcert.proof.evidence import RejectedError
from pepcert.proof.worst_case import check
from pepcert.worst_cases.certify import solve_model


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
