"""What every later release must keep: stored files, public names, signatures and flags.

The files in certificates/ and stored/ are never rewritten. To add to the interface, run this file
as a script; a line of public_interface.txt may only gain optional parameters.
"""

import dataclasses
import inspect
from fractions import Fraction
from pathlib import Path

import pytest
import typer

import pepcert as pc
from pepcert.cli.main import app
from pepcert.compat import pepit

HERE = Path(__file__).parent


@pytest.mark.parametrize(
    ("name", "value"),
    [("exact", "1/10"), ("eigenvalues", "2/27"), ("matrix", "2"), ("relaxed", "1/8")],
)
def test_a_stored_worst_case(name, value):
    verdict = pc.verify(HERE / "certificates" / f"{name}.json")
    assert (verdict.lower or 0) <= Fraction(value) <= verdict.upper <= Fraction(value) * 1.000001
    assert (verdict.lower is None) == (name == "relaxed")


def test_a_stored_worst_case_with_negative_curvature():
    verdict = pc.verify(HERE / "certificates" / "hypoconvex.json")
    assert verdict.lower <= Fraction(3, 14) <= verdict.upper


def test_a_stored_rate_and_cycle():
    assert 0.9 <= pc.verify(HERE / "certificates" / "rate.json").upper < 0.901
    assert "every 3 steps" in pc.verify(HERE / "certificates" / "cycle.json").theorem


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("theorem-gd", "f(x_n) - f(x*) <= 1/(4 n + 2)"),
        ("theorem-ogm", "f(x'_n) - f(x*) <= 1/(2 theta'_n^2)"),
        ("rate-gap", "sqrt(F(x_k) - F(x*)) <="),
        ("rate-splitting", "|x_k - s0*| <="),
        ("cycle-noise", "every 2 steps"),
    ],
)
def test_a_stored_bound_for_every_step(name, words):
    assert words in pc.verify(HERE / "certificates" / f"{name}.json").theorem


def test_a_stored_step_table():
    assert pc.read_steps(HERE / "stored" / "steps.csv") == pc.Scheme([[1.5], ["-1/3", 2]])


def test_a_stored_sweep():
    one, two = pc.Sweep.load(HERE / "stored" / "sweep").cells
    assert (one.method, one.setting) == ("gd", {"n": 1, "mu": 0})
    assert one.lower <= Fraction(1, 6) <= one.upper
    assert (two.status, two.reason[:20]) == ("failed", "mu must not exceed L")


def signature(function):
    found = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in found.parameters.values() if p.name[0] != "_"]
    return str(inspect.Signature(bare))


def interface():
    for module in (pc, pc.methods, pc.problems, pepit):
        for name in sorted(module.__all__):
            entry, path = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isclass(entry):
                yield from members(path, entry)
            else:
                yield path + (signature(entry) if inspect.isfunction(entry) else "")
    yield f"catalogue: {' '.join(sorted(pc.methods.CATALOGUE))}"
    for name, command in sorted(typer.main.get_command(app).commands.items()):
        yield f"pepcert {name} {' '.join(flag for p in command.params for flag in p.opts)}"


def members(path, cls):
    is_own = [base for base in cls.__mro__ if base.__module__.startswith("pepcert")]
    made = inspect.isfunction(cls.__init__) and not getattr(cls, "_is_protocol", False)
    yield path + (signature(cls) if made else "")
    fields = [f.name for f in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    for name in sorted({*fields, *(name for base in is_own for name in vars(base))}):
        if name[0] != "_":
            member = getattr(cls, name, None)
            yield f"    {name}" + (
                signature(member) if inspect.isroutine(member) and callable(member) else ""
            )


def test_the_public_interface_is_as_pinned():
    assert list(interface()) == (HERE / "public_interface.txt").read_text().splitlines()


if __name__ == "__main__":
    (HERE / "public_interface.txt").write_text("\n".join(interface()) + "\n")
