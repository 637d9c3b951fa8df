"""A theorem's file is stable, and the checker's test of a sign holds for every step."""

import json
import pickle
from pathlib import Path

import pytest
from alterations import altered, polynomial
from flint import fmpq

import pepcert as pc
from pepcert.exact import work
from pepcert.exact.ratios import K, N
from pepcert.proof.theorems.domain import Domain

FIXTURES = Path(__file__).parents[1] / "certificates"
ABSOLUTE = [f"theorem-{name}" for name in ("ranges", "choices", "branches", "adjoint", "ends")]


@pytest.mark.parametrize("name", ["theorem-gd", "theorem-ogm", *ABSOLUTE])
def test_a_theorem_is_saved_as_it_was_read(name, tmp_path):
    source = FIXTURES / f"{name}.json"
    pickle.loads(pickle.dumps(pc.TheoremCertificate.load(source))).save(tmp_path / "t.json")
    assert (tmp_path / "t.json").read_text() == source.read_text()


@pytest.mark.parametrize(
    ("formula", "is_nonnegative"),
    [
        ((K - 3) * (K - 4), True),  # Negative only between whole numbers.
        ((K - 3) * (K - 5), False),
        ((K - 1000) ** 2 - fmpq(1, 2), False),
        (1000 - K, False),
        (N - K - 1, True),
        (N - K - 2, False),
        (1 / (K - 7) ** 2, False),
    ],
)
def test_the_sign_of_a_formula_over_all_steps(formula, is_nonnegative):
    assert Domain({"n": K + 1}, {}).is_nonnegative(formula) == is_nonnegative


def power(symbol, factor="1"):
    return polynomial({f"{symbol}^40": factor, "": "1"})


def tower(*symbols):
    """Roots that are each a high power of the symbol before."""
    return {"roots": [["u", power(s), "0", power(s)] for s in symbols]}


WIDE = polynomial({f"{s}^9": "1" for s in ("p0", "p1", "p2", "p3", "k", "n")})
#: Files of a few kilobytes, whose formulas would fill any memory once they are multiplied out.
SWELLING = {
    "floors": ("theorem-gd", tower("n", "u0", "u1") | {"weight": power("u2")}),
    "relations": ("theorem-ranges", {"roots": [["u", WIDE, "0", "0"]], "weight": power("u0")}),
    "ends": (
        "theorem-adjoint",
        {
            f"parameters/{i + 1}": ["a", power(f"p{i}", "1e9999"), False, None, False]
            for i in range(7)
        },
    ),
    "gradients": (
        "theorem-ranges",
        {
            f"step/calls/{j}": {"term": None, "point": {}, "gradient": {f"g{j - 1}": WIDE}}
            for j in range(2, 62)
        },
    ),
}


@pytest.mark.parametrize("case", SWELLING)
def test_a_short_file_that_swells_is_past_a_limit(case, tmp_path, monkeypatch):
    monkeypatch.setattr(work, "MAX_WORK_AT_ONCE", 10**5)
    (tmp_path / "t.json").write_text(json.dumps(altered(*SWELLING[case])))
    assert "is past the limit" in pc.verify(tmp_path / "t.json").reason


def test_the_work_on_formulas_is_counted_only_in_a_check(monkeypatch):
    monkeypatch.setattr(work, "MAX_WORK", 10**4)
    assert "the work on formulas" in pc.verify(FIXTURES / "theorem-ranges.json").reason
    assert len(((K + N + 1) ** 200).top) > 10**4
