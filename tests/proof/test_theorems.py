"""A printed theorem says what the checker used, even when it is abridged."""

import json

import pytest
from typer.testing import CliRunner

import pepcert as pc
from pepcert.cli.main import app


def printed(problem, path):
    problem.solve().certificate.save(path)
    return CliRunner().invoke(app, ["verify", str(path)]).stdout


def test_an_abridged_theorem_keeps_every_hypothesis(tmp_path):
    problem = pc.Problem()
    f, Q = problem.function(pc.SmoothConvex(), "f"), problem.function(pc.Indicator(), "Q")
    star, x = f.minimizer(), problem.point()
    problem.require((x - star) ** 2 <= 1)
    for k in range(30):
        problem.require(f.grad(x) ** 2 <= 100 + k)
        x = x - f.grad(x) + ((star - x) / 2 if k == 15 else 0)
        x = Q.member(x) if k == 20 else x
    problem.maximize(f(x) - f(star))
    text = printed(problem, tmp_path / "c.json")
    assert "g_f_10 = grad" not in text
    assert all(f"|g_f_{k}|^2 <= {100 + k}" in text for k in range(30))
    assert "x_21 in the set of Q" in text
    assert "x_16 = 0.5 x* + 0.5 x_15 - g_f_15" in text


def test_a_minimizer_hidden_among_the_steps_is_printed(tmp_path):
    pc.certify(pc.methods.gd, pc.SmoothConvex(), 12).certificate.save(path := tmp_path / "c.json")
    document = json.loads(path.read_text()) | {"lower": None, "witness": None}
    samples = document["problem"]["functions"][0]["samples"]
    samples.append({"point": "x_6", "value": samples[7]["value"], "minimizer": True})
    path.write_text(json.dumps(document))
    text = CliRunner().invoke(app, ["verify", str(path)]).stdout
    assert "x_6 a minimizer of f" in text
    assert "more lines" in text


@pytest.mark.parametrize(("step", "is_cycle"), [("2", True), ("1", False)])
def test_a_cycle_moves(step, is_cycle, tmp_path):
    # With the step 2, x^2/2 takes 1 to -1 and back. The zero function leaves 1 where it is.
    g, value = ("1", "1/2") if is_cycle else ("0", "0")
    document = {
        "format": "pepcert-cycle/1",
        "lower": "1",
        "upper": None,
        "period": 2,
        "step": {
            "terms": [{"class": "smooth-convex", "constants": {"L": "1"}}],
            "start": ["1"],
            "calls": [{"term": 0, "point": {"s0": "1"}}],
            "next": [{"s0": "1", "g0": f"-{step}"}],
        },
        "witness": {
            "vectors": {"s0_0": ["1"], "g0_0": [g], "g0_1": [f"-{g}"]},
            "values": ["0", value, value],
        },
    }
    (tmp_path / "c.json").write_text(json.dumps(document))
    verdict = pc.verify(tmp_path / "c.json")
    assert (verdict.valid, "does not move" in str(verdict.reason)) == (is_cycle, not is_cycle)
