"""Each rejection in the checker of inequalities has an altered file that meets it."""

import ast
import json
import re
from pathlib import Path

import pytest

import pepcert as pc

# For 0 <= mu < L and 0 < h <= 2/(L + mu), a gradient step contracts, if |g_x|^2 <= 1.
STORED = Path(__file__).parents[1] / "certificates" / "inequality.json"
CHECKER = Path(pc.__file__).parent / "proof" / "inequalities"


def formula(top, bottom=None):
    return [top, bottom or {"": "1"}]


L, K, H = (formula({symbol: "1"}) for symbol in ("p0", "k", "p2"))
OVER_MU = formula({"": "1"}, {"p1": "1"})
CLASS, CONSTANTS = "problem/functions/0/class", "problem/functions/0/constants"

ALTERATIONS = [
    ({"format": "pepcert-inequality/2"}, "unknown format"),
    ({"ranges": [[f"a{k}", None, False, None, False] for k in range(9)]}, "symbols: 9 is past"),
    ({"ranges/1/0": "L"}, "two symbols have the same name"),
    ({"ranges/1/3": H}, "an end of mu is not shown to be defined"),
    ({"ranges/1/3": K}, "an end of mu is not shown to be defined"),
    ({"ranges/1/4": True}, "L - mu of f is not shown to be positive"),
    ({"ranges/1/1": "-1"}, "an end of h is not shown to be defined"),
    ({"ranges/2/3": formula({"": "2"}, {"p0": "1"})}, "the multiplier of f at (x*, x) is not"),
    ({f"{CONSTANTS}/mu": "-1"}, "mu of f is not shown to be at least 0"),
    ({f"{CONSTANTS}/L": "0"}, "L of f is not shown to be positive"),
    ({f"{CONSTANTS}/L": K}, "a coefficient is not shown to be defined"),
    ({CLASS: "quadratic"}, "cannot have the class 'quadratic'"),
    ({CONSTANTS: {"L": L}}, "with these constants"),
    ({"problem/equalities": []}, "unknown key 'equalities'"),
    ({"problem/objectives/2": {}}, "should have 2 entries"),
    ({f"problem/vectors/{k}": {"name": f"w{k}"} for k in range(3, 13)}, "unknown vectors: 13"),
    ({"problem/objectives/1/constant": OVER_MU}, "a coefficient is not shown to be defined"),
    ({"problem/objectives/0/constant": "1e-30"}, "the remainder's constant"),
    ({"problem/objectives/0/values": [[0, "1"]]}, "the function values do not cancel"),
    ({"problem/objectives/1/products/0/0": "1"}, "not shown to be a sum of squares"),
    ({"proof/constraints": [[0, "-1"]]}, "the multiplier of hypothesis 1"),
    ({"proof/constraints": [[0, K]]}, "the multiplier of hypothesis 1"),
    ({"proof/constraints": [[0, OVER_MU]]}, "the multiplier of hypothesis 1"),
    ({"proof/constraints": [[0, "0"], [0, "0"]]}, "two multipliers"),
    ({"proof/constraints": [[1, "0"]]}, "out of range"),
    (
        {CLASS: "smooth", "proof/conditions/0/1": "global-minimum"},
        "'global-minimum' is no inequality at the samples given",
    ),
    ({"proof/squares/1": [K, {}]}, "a square has a symbol with no range"),
    ({"proof/squares/1": ["-1", {}]}, "the weight of a square"),
    (
        {"ranges/3": ["a", "0", True, "0", True], "proof/squares/1": [OVER_MU, {}]},
        "nor the ranges to have room",
    ),
]


@pytest.fixture
def verify(tmp_path):
    def verdict(changes):
        """With new values at some paths. An index past a list's end appends."""
        document = json.loads(STORED.read_text())
        for path, value in changes.items():
            *way, last = (int(key) if key.isdigit() else key for key in path.split("/"))
            node = document
            for key in way:
                node = node[key]
            if isinstance(node, list) and last == len(node):
                node.append(None)
            node[last] = value
        (tmp_path / "c.json").write_text(json.dumps(document))
        return pc.verify(tmp_path / "c.json")

    return verdict


def test_the_stored_file_is_valid(verify):
    assert "Assume\n    |g_x|^2 <= 1\nThen" in verify({}).theorem
    assert verify({"proof/squares/1": [OVER_MU, {}]})


@pytest.mark.parametrize(("changes", "reason"), ALTERATIONS)
def test_an_altered_file_is_rejected(changes, reason, verify):
    verdict = verify(changes)
    assert not verdict
    assert reason in verdict.reason


def test_no_rejection_lacks_an_altered_file(verify):
    reasons = [verify(changes).reason for changes, _ in ALTERATIONS]
    trees = (ast.parse(file.read_text("utf-8")) for file in CHECKER.glob("*.py"))
    raised = [node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Raise)]
    assert len(raised) >= 12
    for message in (node.exc.args[0] for node in raised):
        pieces = getattr(message, "values", [message])
        words = "".join(re.escape(p.value) if isinstance(p, ast.Constant) else ".*" for p in pieces)
        assert any(re.fullmatch(words, reason) for reason in reasons), words
