"""Certificates of random methods, held against plain NumPy runs on random members of the class."""

from collections import Counter

import for_all_steps
import pytest
from faithfulness import examine

BATCH = 30


@pytest.mark.parametrize("first", range(0, 330, BATCH))
def test_no_run_passes_its_bound_and_each_worst_case_is_real(first):
    cases = list(filter(None, map(examine, range(first, first + BATCH))))
    assert [fault for _, faults in cases for fault in faults] == []
    checks = Counter(check for checked, _ in cases for check in checked)
    assert checks["held against runs"] >= BATCH // 3
    assert checks["replayed"] >= BATCH // 6


@pytest.mark.parametrize("seed", [101102, 104696, 105121])
def test_worst_cases_that_are_nearly_one_dimensional(seed):
    checked, faults = examine(seed)
    assert "replayed" in checked
    assert faults == []


@pytest.mark.parametrize("seeds", [(150, 174, 180, 194), (227, 248, 269, 293)])
def test_no_run_passes_a_theorem_or_a_rate(seeds):
    cases = list(map(for_all_steps.examine, seeds))
    assert [fault for _, faults in cases for fault in faults] == []
    assert {kind for proved, _ in cases for kind in proved} == {"theorem", "rate"}
