"""What all verbs share: the fields of an answer, a time limit, and progress."""

import itertools
import sys
import time
from fractions import Fraction
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pytest
import sympy

import pepcert as pc

GD, CONVEX, STRONG = pc.methods.gd, pc.SmoothConvex(), pc.SmoothStronglyConvex(mu=0.1)


def descent(f, x_star, x):
    return f(x - f.grad(x)), f(x)


VERBS = {
    "certify": lambda **o: pc.certify(GD, CONVEX, 1, **o),
    "check_claim": lambda **o: pc.check_claim(GD, CONVEX, [1, 2], "1/n", **o),
    "rate": lambda **o: pc.rate(GD, STRONG, **o),
    "rate_map": lambda **o: pc.rate_map(GD, STRONG, {"h": [1], "L": [1]}, jobs=1, **o),
    "sweep": lambda **o: pc.sweep(GD, CONVEX, {"n": [1, 2]}, jobs=1, **o),
    "theorem": lambda **o: pc.theorem(GD, CONVEX, **o),
    "guess_formula": lambda **o: pc.guess_formula(GD, CONVEX, **o),
    "design": lambda **o: pc.design(CONVEX, 1, **o),
    "tune": lambda **o: pc.design(CONVEX, 1, family=GD, ranges="0 < h < 2", **o),
    "compare": lambda **o: pc.compare(GD, pc.problems.huber(), 2, **o),
    "audit": lambda **o: pc.audit("heavy-ball-quadratic", **o),
    "check_inequality": lambda **o: pc.check_inequality(descent, CONVEX, **o),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", VERBS)
def test_every_answer_has_the_same_fields(name):
    found = VERBS[name](progress=(stages := []).append)
    assert found.status in ("certified", "proved", "conjecture", "refuted")
    assert "time limit" not in str(found.reason)
    assert {*found.assumptions} <= {*found.notes}
    assert found.certificate is None if name == "sweep" else pc.verify(found.certificate)
    assert stages


@pytest.mark.parametrize("name", VERBS)
def test_every_verb_says_when_its_time_is_up(name, monkeypatch):
    times = itertools.chain([0.0], itertools.repeat(10.0))
    monkeypatch.setattr(time, "monotonic", times.__next__)
    assert "time limit" in VERBS[name](time_limit=2).reason
    with pytest.raises(pc.InputError, match="positive number of seconds"):
        VERBS[name](time_limit=0)


def test_a_design_that_is_cut_short_is_its_best_so_far(monkeypatch):
    def progress(stage):
        if stage.startswith("n = 2"):
            monkeypatch.setattr(time, "monotonic", lambda: 1e12)

    found = pc.design(CONVEX, 3, time_limit=1000, progress=progress)
    assert [*map(float, found.scheme.schedule)] == pytest.approx([1.5, 1, 1], abs=0.02)
    assert (found.status, found.optimality) == ("certified", "not shown")


def test_a_sweep_stores_nothing_that_was_cut_short(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        late = lambda _: patch.setattr(time, "monotonic", lambda: 1e12)  # noqa: E731
        assert VERBS["sweep"](folder=tmp_path, time_limit=1000, progress=late).status == "mixed"
    assert [cell.reused for cell in VERBS["sweep"](folder=tmp_path).cells] == [True, False]


def test_a_negative_answer_is_true_and_warns(recwarn):
    assert pc.check_claim(GD, CONVEX, 1, "1/n")
    assert not recwarn
    for found in (pc.check_claim(GD, CONVEX, 1, "1/7"), pc.certify(GD, pc.Convex() + CONVEX, 0)):
        with pytest.warns(UserWarning, match=found.status):
            assert found


def test_a_claim_takes_sympy_and_numpy():
    claim, settings = 1 / (4 * sympy.Symbol("n") + 1), np.array([{"h": 1}])
    found = pc.check_claim(GD, np.array([CONVEX]), np.arange(1, 3), claim, params=settings)
    assert (found.status, found.cases[1].claimed) == ("proved", float(Fraction(1, 9)))


@pytest.mark.slow
def test_a_claim_takes_a_formula_with_a_sequence():
    found = pc.check_claim(pc.methods.ogm, CONVEX, 1, pc.theorem(pc.methods.ogm, CONVEX).formula)
    assert (found.status, found.cases[0].claimed) == ("tight", pytest.approx(1 / 8))


def test_long_work_shows_progress_in_a_notebook(monkeypatch):
    ipython = Mock(get_ipython=lambda: SimpleNamespace(kernel=1))
    monkeypatch.setitem(sys.modules, "IPython", ipython)
    monkeypatch.setattr(time, "monotonic", itertools.count(step=5.0).__next__)
    VERBS["check_claim"]()
    first, *_, last = ipython.display.display.return_value.update.call_args_list
    assert ("n = 1" in first.args[0]["text/plain"], last.args[0]) == (True, {"text/plain": ""})
