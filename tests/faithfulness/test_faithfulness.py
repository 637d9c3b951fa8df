"""Certificates of random methods, held against plain NumPy runs on random members of the class."""

from collections import Counter

import comparisons
import for_all_steps
import pytest
import tunings
from faithfulness import examine
from findings import tried
from oracles import TOLERANCE
from programs import Question
from steps import random_step

import pepcert as pc
from pepcert import methods

BATCH = 30
NOISY_OGM = {"absolute": 0.1, "relative": 0.2, "method": methods.ogm}


def passed_checks(examine, seeds, seconds=0):
    """How often each status came and each check was made, in cases that must have no fault."""
    cases = list(filter(None, (tried(examine, seed, seconds) for seed in seeds)))
    assert [fault for _, faults in cases for fault in faults] == []
    return Counter(check for checked, _ in cases for check in checked)


@pytest.mark.parametrize(
    "first", [pytest.param(k, marks=[pytest.mark.slow] * (k >= 60)) for k in range(0, 330, BATCH)]
)
def test_no_run_passes_its_bound_and_each_worst_case_is_real(first):
    checks = passed_checks(examine, range(first, first + BATCH))
    assert checks["held against runs"] >= BATCH // 3
    assert checks["replayed"] >= BATCH // 6
    assert any(check.startswith(("network", "saddle", "A & B")) for check in checks)


@pytest.mark.slow
@pytest.mark.parametrize("first", [330, 360, 390])
def test_no_run_passes_a_bound_from_the_chain(first, by_chain):
    assert passed_checks(examine, range(first, first + BATCH))["held against runs"] >= BATCH // 6


def inexact_proximal_steps(f, x, n):
    for _ in range(n):
        found = f.inexact_prox(x, 1)
        f.require(found.gap, TOLERANCE, "the gap is small")
        yield (x := (found.point + x) / 2)


@pytest.mark.parametrize(
    ("method", "cls", "n", "params", "start"),
    [
        (methods.noisy, pc.SmoothConvex(0.5), 2, NOISY_OGM, ("distance2", 1)),
        (inexact_proximal_steps, pc.Quadratic(0.1, 1), 2, {}, ("gradient2", 25)),
        (methods.adaptive_fgm, pc.Quadratic(0.25, 0.5), 3, {}, ("distance2", 25)),
    ],
)
def test_worst_cases_that_are_nearly_one_dimensional(method, cls, n, params, start):
    question = Question(0, method.__name__, method, cls, n, params, {"gap": 1}, *start)
    checked, faults = examine(0, question)
    assert "replayed" in checked
    assert faults == []


@pytest.mark.parametrize(
    ("seeds", "least"),
    [(range(18, 40), 1), pytest.param(range(62, 141), 2, marks=pytest.mark.slow)],
)
def test_no_run_passes_a_theorem_a_rate_or_a_conjecture_and_each_cycle_is_real(seeds, least):
    seeds = [seed for seed in seeds if not random_step(seed).classic]
    checks = passed_checks(for_all_steps.examine, seeds, for_all_steps.SECONDS)
    for verb in ("theorem", "rate", "guess", "certify"):
        assert checks[f"{verb}: held against runs"] >= least
    assert checks["rate: replayed"] >= 1  # A cycle.
    assert checks["claim: refuted"] >= 1


@pytest.mark.parametrize(
    ("seed", "verb", "classic"),
    [
        (239, "claim", "subgradient"),
        (635, "claim", "mirror"),
        *(
            pytest.param(*case, marks=pytest.mark.slow)
            for case in [
                (35, "rate", "corrected gossip"),
                (71, "claim", "draws"),
                (167, "claim", "projection"),
                (179, "rate", "relative noise"),
                (227, "claim", "splitting"),
                (275, "claim", "contraction"),
                (371, "claim", "linear"),
                (503, "claim", "vertex"),
                (551, "claim", "counting down"),
            ]
        ),
    ],
)
def test_no_run_passes_the_theorem_of_a_mutated_classic(seed, verb, classic):
    assert passed_checks(for_all_steps.examine, [seed])[f"{verb}: held: {classic}"] == 1


def test_a_claim_on_a_range_is_refuted_by_a_plain_run_inside_it():
    assert passed_checks(for_all_steps.examine, [23, 83, 155, 419])["claim: replayed"] == 4


@pytest.mark.parametrize("seeds", [range(80), pytest.param(range(80, 400), marks=pytest.mark.slow)])
def test_no_run_passes_the_bound_that_compare_gives_it(seeds):
    checks = passed_checks(comparisons.examine, seeds)
    assert checks["adaptive: held against a run"] >= len(seeds) // 8
    assert checks["fixed: held against a run"] >= len(seeds) // 16
    assert checks["fixed: class_lower"] >= 1


@pytest.mark.slow
def test_no_run_passes_the_bound_of_a_tuned_method():
    checks = passed_checks(tunings.examine, range(13))
    assert checks["held against runs"] >= 4
