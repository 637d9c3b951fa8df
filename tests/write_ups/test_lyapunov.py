"""Rates, cycles and divergences as written proofs."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest
import sympy
from sympy.parsing import sympy_parser
from typer.testing import CliRunner

import pepcert as pc
from pepcert.cli.main import app

FIXTURES = Path(__file__).parents[1] / "certificates"
STORED = [f for kind in ("rate", "cycle", "diverg") for f in sorted(FIXTURES.glob(f"{kind}*"))]


def on_a_line(text, names):
    """A printed formula in one dimension, where an inner product is a product."""
    text = re.sub(r"grad f\(x_(\w)\)", r"g_\1", text)
    text = re.sub(r"_\{(\w)\+1\}", r"_\1n", text).replace("x*", "0")
    text = re.sub(r"<([^,]*), ([^>]*)>", r"(\1)*(\2)", re.sub(r"\|([^|]*)\|\^2", r"(\1)**2", text))
    text = re.sub(r"(?<=[\w)]) (?=[\w(])", "*", text).replace("^", "**")
    return sympy_parser.parse_expr(text, names)


def test_the_printed_identities_hold():
    found = pc.rate(pc.methods.gd, pc.SmoothStronglyConvex(0.1, 1), tolerance=1e-2, window=1)
    proof = pc.write_proof(found)
    assert pc.verify(proof.certificate).upper == found.rate
    assert proof.inequalities == 2
    lines = [line.strip() for line in repr(proof).split("Proof.")[1].splitlines()]
    said = dict(line.split(" = ", 1) for line in lines if " = " in line)
    (x, g), f = sympy.symbols("x g"), sympy.Function("f")

    def interpolation(u, v):  # Taylor, Hendrickx and Glineur (2017), for mu = 1/10 and L = 1.
        dx, dg = u - v, g * (u - v) / x
        return f(u) - f(v) - g * v / x * dx - dg**2 / 2 - (dx - dg) ** 2 / 18

    names = {"x_k": x, "x_0": x, "g_k": g, "g_0": g, "I": interpolation, "q": found.rate}
    V = on_a_line(said["V_k"], names)
    names |= {"V_k": V, "V_0": V, "V_kn": V.subs(x, x - g)}
    names |= {rest: on_a_line(said[rest], names) for rest in ("R_1", "R_2", "R_3")}
    identities = [(left, right) for left, right in said.items() if "R_" in right]
    assert len(identities) == 3
    for left, right in identities:
        miss = sympy.expand(on_a_line(left, names) - on_a_line(right, names))
        assert all(abs(c) < 1e-4 for c in miss.as_coefficients_dict().values()), left


@pytest.mark.parametrize("file", STORED, ids=lambda file: file.stem)
def test_every_stored_file_is_written(file):
    proof = pc.write_proof(file, simplify=False)
    assert ("Lyapunov function" in proof.latex()) == file.stem.startswith("rate")
    assert len(proof.multipliers) == proof.inequalities
    with pytest.raises(pc.InputError, match="no script"):
        proof.script()


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("rate-splitting", "|x_k - x*|^2 <= C^2 q^(2k) (|x_0 - x*|^2 + |s_0 - r_1|^2)"),
        ("cycle", "comes back every 3 steps"),
        ("divergence-feedback", "x_{k+1} + 2 x_k = 0"),
    ],
)
def test_the_command(name, words):
    run = CliRunner().invoke(app, ["proof", "--as-is", str(FIXTURES / f"{name}.json")])
    assert (run.exit_code, words in run.stdout) == (0, True)


def test_an_invalid_rate_is_not_written(tmp_path):
    text = (FIXTURES / "rate.json").read_text().replace("0.900023964", "0.89")
    (tmp_path / "c.json").write_text(text)
    with pytest.raises(pc.InputError, match="invalid"):
        pc.write_proof(tmp_path / "c.json")


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
@pytest.mark.parametrize("file", STORED, ids=lambda file: file.stem)
def test_it_compiles(file, tmp_path):
    pc.write_proof(file).save(tmp_path / "p.tex")
    log = subprocess.check_output(["pdflatex", "-halt-on-error", "p.tex"], cwd=tmp_path, text=True)
    assert "Overfull" not in log
