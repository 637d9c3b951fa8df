"""Each input ends in a result or a clear error, and no mutation gets a false theorem accepted."""

import json
import os
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from flint import fmpq
from hypothesis import given, settings, strategies as st

import pepcert as pc
from pepcert.model.formulas import Formula

FIXTURES = Path(__file__).parent / "certificates"
EXAMPLES = int(os.environ.get("PEPCERT_FUZZ_EXAMPLES", 150))
seeded = settings(max_examples=EXAMPLES, derandomize=True, database=None, deadline=None)
NUMBERS = st.fractions(-3, 3, max_denominator=20).map(str)
STRANGE = st.sampled_from(
    [None, True, -1, 0, 1, 2, 10**30, 0.5, "", "1/0", "1e-9999", "x*", "x_0", "g0", "f", [], {}]
)


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


def places(node):
    for key in node if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


def mutated(document, data):
    for _ in range(data.draw(st.integers(1, 3))):
        found = list(places(document))
        node, key = found[data.draw(st.integers(0, len(found) - 1))]
        action = data.draw(st.sampled_from(["number", "nudge", "strange", "delete", "copy"]))
        if action == "delete":
            del node[key]
        elif action == "nudge":
            with suppress(TypeError, ValueError, ZeroDivisionError):
                node[key] = str(Fraction(node[key]) * data.draw(st.sampled_from([-1, 2, 0.75])))
        else:
            others = st.sampled_from([parent[k] for parent, k in found])
            choice = {"number": NUMBERS, "strange": STRANGE, "copy": others}[action]
            node[key] = json.loads(json.dumps(data.draw(choice)))
    return document


def spectral_radius(step):
    """The slowest of the recurrence's rates on the quadratics of its class."""
    size, constants = len(step["start"]), step["terms"][0]["constants"]
    names = [*(f"s{i}" for i in range(size)), "g0"]
    rows = (*step["next"], step["calls"][0]["point"])
    M = np.array([[float(Fraction(row.get(name, 0))) for name in names] for row in rows])
    gains = (t / (1 - t * M[-1, -1]) for t in map(float, map(Fraction, constants.values())))
    loops = (M[:-1, :-1] + gain * np.outer(M[:-1, -1], M[-1, :-1]) for gain in gains)
    return max(abs(np.linalg.eigvals(loop)).max() for loop in loops)


@pytest.mark.parametrize("name", ["gd", "exact", "matrix", "eigenvalues", "rate", "cycle"])
@seeded
@given(data=st.data())
def test_a_mutated_certificate(name, scratch, data):
    original = pc.verify(source := FIXTURES / f"{name}.json")
    document = mutated(json.loads(source.read_text()), data)
    (path := scratch / "c.json").write_text(json.dumps(document))
    if not (verdict := pc.verify(path)):
        assert verdict.reason
    elif name == "rate":
        assert spectral_radius(document["step"]) <= verdict.upper
    elif document.get("problem") == json.loads(source.read_text()).get("problem"):
        assert verdict.upper is None or verdict.upper >= original.lower
        assert verdict.lower is None or verdict.lower <= (original.upper or 1)
    elif verdict.upper is not None:  # Another theorem, so ask a checker that shares no algebra.
        assert verdict.lower is None or verdict.lower <= verdict.upper
        if not document["multipliers"].get("eigenvalues"):
            exec(pc.write_proof(path, simplify=False).script(), {"print": lambda _: None})


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["theorem-gd", "theorem-ogm", "rate-gap", "rate-splitting", "cycle-noise"]
)
@seeded
@given(data=st.data())
def test_a_mutated_bound_for_every_step(name, scratch, data):
    original = json.loads((source := FIXTURES / f"{name}.json").read_text())
    document = mutated(json.loads(source.read_text()), data)
    (path := scratch / "c.json").write_text(json.dumps(document))
    verdict, question = pc.verify(path), ("step", "metric", "initial", "over")
    assert verdict or verdict.reason
    if verdict and name == "theorem-gd" and all(document[key] == original[key] for key in question):
        found = pc.Theorem("proved", pc.TheoremCertificate.load(path))
        for n in (1, 2, 1000):
            assert found.bound(n) >= Fraction(document["initial_bound"]) / (4 * n + 2)


def texts(*pieces):
    return st.lists(st.sampled_from(pieces) | st.characters(codec="utf-8"), max_size=14).map(
        "".join
    )


@seeded
@given(
    texts(
        "1", "0", "25", ".", ",", ";", "\t", " ", "\n", "\r", '"', "-", "/", "e9", "#", "k", "1:"
    ).map(str.encode)
    | st.binary(max_size=30)
)
def test_any_table(scratch, content):
    (path := scratch / "t.csv").write_bytes(content)
    for read in (lambda: pc.read_steps(path, "increments"), lambda: pc.problems.read_data(path)):
        try:
            assert len(read())
        except pc.InputError as error:
            message = error.message
            assert "t.csv" in message


@seeded
@given(
    st.lists(st.lists(st.integers(-999, 999), min_size=4, max_size=4), min_size=2, max_size=4),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), (" ", ","), (" ", ".")]),
    st.sampled_from(["", "My steps\n", "a{0}b\n\n"]),
)
def test_a_table_is_never_misread(scratch, hundredths, marks, head):
    rows = [[h / 100 for h in row[: k + 1]] for k, row in enumerate(hundredths)]
    lines = (marks[0].join(str(h).replace(".", marks[1]) for h in row) for row in rows)
    (path := scratch / "t.csv").write_text(head.format(marks[0]) + "\n".join(lines))
    assert pc.read_steps(path, "increments") == pc.Scheme(rows)


@seeded
@given(
    texts(
        "n",
        "2",
        "0",
        "9e99",
        ".5",
        "+",
        "-",
        "*",
        "/",
        "**",
        "(",
        ")",
        "sqrt(",
        "log(",
        "min(",
        ",",
    )
)
def test_any_formula(text):
    with suppress(pc.InputError):
        low, high = Formula(text).evaluate({"n": fmpq(3)})
        assert low <= high
