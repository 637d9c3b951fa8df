"""Each rejection in the checkers of rates, cycles and theorems has a file that meets it."""

import ast
import json
import re
from dataclasses import replace
from pathlib import Path

import pytest
import second_checker
from alterations import ALTERATIONS, FLIP, K, altered
from flint import fmpq

import pepcert as pc
from pepcert.exact.forms import Form
from pepcert.proof.steps.json_format import read_step
from pepcert.proof.steps.recurrence import Recurrence
from pepcert.proof.strict_json import number

CHECKERS = [Path(pc.__file__).parent / "proof" / part for part in ("steps", "rates", "theorems")]
#: A file has no place for a constant or a value in a hypothesis.
NOT_FROM_A_FILE = "a hypothesis of a step must compare inner products, with no constant"


@pytest.fixture
def verify(tmp_path):
    def verdict(document):
        (tmp_path / "c.json").write_text(json.dumps(document))
        return pc.verify(tmp_path / "c.json")

    return verdict


@pytest.mark.parametrize(
    ("name", "changes", "reason"),
    [pytest.param(*case, id=f"{case[0]}: {list(case[1])[-1]}") for case in ALTERATIONS],
)
def test_both_checkers_reject_an_altered_file(name, changes, reason, verify):
    verdict = verify(document := altered(name, changes))
    assert not verdict
    assert reason in verdict.reason
    with pytest.raises(AssertionError):
        second_checker.check(document)


@pytest.mark.parametrize("form", [Form(fmpq(1)), Form(values={0: fmpq(1)})])
def test_a_hypothesis_has_only_products(form):
    step = read_step(altered("rate")["step"], number)
    with pytest.raises(pc.InputError, match=NOT_FROM_A_FILE):
        replace(step, hypotheses=(form,)).check()


def rejections():
    """The place of each `raise` and `check_limit` in the checkers, and a pattern of its words."""
    for file in sorted(file for folder in CHECKERS for file in folder.glob("*.py")):
        nodes = list(ast.walk(ast.parse(file.read_text("utf-8"))))
        raised = [node.exc for node in nodes if isinstance(node, ast.Raise)]
        for call in (node for node in nodes if isinstance(node, ast.Call)):
            name = ast.unparse(call.func)
            if call in raised or name == "check_limit":
                pieces = getattr(call.args[0], "values", call.args[:1])
                words = (
                    re.escape(p.value) if isinstance(p, ast.Constant) else ".*" for p in pieces
                )
                form = {"check_limit": "{}: .*", "unknown_name": "unknown {} '.*"}.get(name, "{}")
                yield f"{file.parent.name}/{file.name}:{call.lineno}", form.format("".join(words))


def test_no_rejection_lacks_an_altered_file(verify):
    # One case for each expected reason is enough here.
    cases = {reason: (name, changes) for name, changes, reason in ALTERATIONS}.values()
    reasons = [NOT_FROM_A_FILE, *(verify(altered(*case)).reason for case in cases)]
    reasons.append(verify(two_outputs_at_one_point()).reason)
    found = dict(rejections())
    assert len(found) >= 40
    assert [
        at for at, words in found.items() if not any(re.fullmatch(words, r) for r in reasons)
    ] == []


def test_the_cycle_that_the_alterations_start_from_is_valid(verify):
    assert verify(altered("cycle-noise", FLIP))
    second_checker.check(altered("cycle-noise", FLIP))


def test_a_forgery_that_only_the_rule_on_resting_states_stops(verify, monkeypatch):
    # It claims that ADMM's Bregman gap after one step is at most |x_0 - x*|^2. But on
    # (x - 2)^2/2 + (x + 2)^2/2, from x_0 = x* = 0 and u = 0, that gap is 5/8.
    forged = altered("theorem-resting", {"initial": {"distance2": "1"}})
    assert "measure state2" in verify(forged).reason
    with pytest.raises(AssertionError, match="needs state2"):
        second_checker.check(forged)

    monkeypatch.setattr(Recurrence, "rests_as_it_starts", True)
    monkeypatch.setattr(second_checker.theorems, "check_resting_state", lambda theorem: None)
    assert verify(forged)
    second_checker.check(forged)


def two_outputs_at_one_point():
    """It claims that x_n = x_0 is a zero of any monotone A. That is false for A(x_0) = [1, 2].

    The two calls are at the same point at k = 0 only. So the start measures the first of them, the
    other parts measure the second, and the potential gains their difference from nothing.
    """
    s1, g0, g1 = ({name: "1"} for name in ("s1", "g0", "g1"))
    minus_k, share = [{"k": "-1"}, {"": "1"}], [{"": "1"}, {"k": "1", "": "1"}]
    proofs = {"start": [[0, "1"]], "step": [[3, share]], "end": []}
    return altered(
        "theorem-residual",
        {
            "step/start": ["1", "0"],
            "step/calls": [{"term": 0, "point": p} for p in ({"s0": "1", "s1": K}, {"s0": "1"})],
            "step/next": [{"s0": "1"}, g1],
            "step/hypotheses": [[["1", g0, g0], ["-2", g1, g1]], [[K, s1, s1], [minus_k, g1, g1]]],
            "names": ["x", "v"],
            "potential": {"values": {"metric": "-1"}, "products": [["2", g1, g1]]},
            "bound": "0",
            "scale": "0",
            "weight": "1",
        }
        | {
            f"proof_of_{part}": {"conditions": [], "constraints": used, "squares": []}
            for part, used in proofs.items()
        },
    )


def test_the_page_forbids_parts_that_measure_different_calls(monkeypatch):
    with pytest.raises(AssertionError, match="measure other calls"):
        second_checker.check(two_outputs_at_one_point())
    monkeypatch.setattr(second_checker.theorems, "check_measured_calls", lambda *_: None)
    second_checker.check(two_outputs_at_one_point())


def test_pepcert_rejects_parts_that_measure_different_calls(verify):
    assert "different calls" in verify(two_outputs_at_one_point()).reason
