"""Theorems in symbols, as they are stated and as their proofs are written."""

import json
import random
import re
import shutil
import subprocess
from fractions import Fraction
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import pepcert as pc
from pepcert.potentials import rescaling

HERE = Path(__file__).parent
FILES = {path.stem: path for path in (HERE / "theorems").glob("*.json")}
FILES |= {path.stem: path for path in (HERE.parent / "certificates").glob("theorem-*.json")}
NAME = r"[A-Za-z]\w*?"


@cache
def proof(name):
    return pc.write_proof(FILES[name])


class Page:
    """Reads a printed proof back. Whatever it does not define is a random rational."""

    def __init__(self, text, n, drawn_after):
        self.random, self.known, self.rules = random.Random(0), {}, {}
        self.n, self.drawn_after = n, drawn_after
        self.scalars = {"m", "V", "zeta", "h", "L", "R", "mu", "q", "v", "H", "Q"}
        self.minimized = re.findall(r"x\* be a minimizer of (\w+)", text)
        text = re.sub(r"Write (m_\S+) for ((?!the |min).*)\.", r"    \1 = \2", text)
        self.identities = re.findall(r"(?:start|end|n - 2.*),\n    (.*) = (.*)", text)
        for left, right in re.findall(r"^    (\S+|[A-Z]\(.*?\)) = (.*?)(?: >?= 0)?$", text, re.M):
            self.rules.setdefault(left.partition("(")[0], []).append((left, right))

    def drawn(self, key, is_scalar):
        if key not in self.known:
            numbers = [Fraction(self.random.randrange(1, 999), 1000) for _ in range(4)]
            self.known[key] = numbers[0] if is_scalar else np.array(numbers)
        return self.known[key]

    def named(self, name, index, b):
        b = b if index is not None and index > self.drawn_after else 0
        ways = [(f"{name}_{index}", 0), (f"{name}_k", 0), (f"{name}_{{k+1}}", 1)]
        for left, ahead in ways if index is not None else ():
            if (rules := self.rules.get(left)) and index >= ahead:
                if (key := (name, index, b)) not in self.known:
                    _, right = rules[b - 1 if len(rules) > 1 else 0]
                    self.known[key] = self.value(right, index - ahead, b)
                return self.known[key]
        return self.drawn((name, index, b), name in self.scalars)

    def call(self, name, *arguments):
        if name in self.rules:
            [(left, right)] = self.rules[name]
            return self.value(
                right, 0, given=dict(zip(left[2:-1].split(", "), arguments, strict=True))
            )
        [x] = arguments
        if name.removeprefix("grad_") in self.minimized and all(x == self.named("xstar", None, 0)):
            return 0 * x if name.startswith("grad") else self.drawn(name, True)
        return self.drawn((name, *x), name[0] == "f")

    def value(self, text, k, b=0, given=None):
        def token(match):
            name, opens, index = match["name"], match["call"], match["index"]
            if match["number"]:
                return f"F('{match[0]}')"
            if opens:
                return f"call('{name}', "
            if match[0] in (given or ()):
                return f"given['{match[0]}']"
            if name in ("k", "n", "dot"):
                return name
            if name in ("H", "F") and index and index.isdigit() and match[0] in self.rules:
                return f"({self.python(self.rules[match[0]][0][1], token)})"
            index, _, outcome = (index or "None").strip("{}").partition(",")
            return f"named('{name}', {index}, {outcome or b})"

        names = {"F": Fraction, "call": self.call, "named": self.named, "given": given}
        return eval(self.python(text, token), names | {"k": k, "n": self.n, "dot": np.dot})

    @staticmethod
    def python(text, token):
        text = text.replace("*", "star").replace("grad ", "grad_")
        text = re.sub(r"<(.*?)>", r"dot[\1]", re.sub(r"\|(.*?)\|\^2", r"dot[\1, \1]", text))
        text = re.sub(r"(?<=[\w)}\]]) (?=[\w(])", "*", text).replace("^", "**")
        word = rf"(?P<name>{NAME})(?:(?P<call>\()|(?:_(?P<index>[kn0-9]+|\{{.*?\}}))?(?![\w(]))"
        text = re.sub(rf"(?P<number>\d+(?:\.\d+)?)|{word}", token, text)
        return re.sub(r"dot\[(.*?)(?<!')\]", r"dot(\1)", text)


@pytest.mark.parametrize(
    "name",
    [
        *("gd", "nesterov-strong", "subgradient", "frank-wolfe", "sgd"),
        pytest.param("nids", marks=pytest.mark.slow),
        *("theorem-ranges", "theorem-choices", "theorem-branches"),
        *("theorem-best", "theorem-noise"),
    ],
)
def test_the_printed_identities_hold_exactly(name):
    text = repr(proof(name))
    k = 0 if "probability" in text else 2
    for part, (at, n) in enumerate([(0, 7), (k, 7), (k, k + 1)]):
        page = Page(text, n, k if "probability" in text else n)
        left, right = (page.value(side, at) for side in page.identities[part])
        assert isinstance(left, Fraction)
        assert left == right
        assert left or part == 2


def test_gradient_descent_reads_as_in_a_book():
    assert repr(proof("gd")).split("\n\n")[0].splitlines()[1:] == [
        "Let n >= 1, L > 0, R > 0 and 0 < h <= 1.",
        "Let f be convex and L-smooth.",
        "Let x* be a minimizer of f.",
        "Start from any x_0.",
        "For k = 0, ..., n - 1, let",
        "    x_{k+1} = x_k - h/L grad f(x_k)",
        "If |x_0 - x*|^2 <= R^2, then",
        "    f(x_n) - f(x*) <= L R^2/(4 n h + 2)",
    ]
    assert pc.verify(FILES["gd"]).theorem.endswith("f(x_n) - f(x*) <= 1/(4 n h + 2)")


@pytest.mark.parametrize(
    ("name", "lines"),
    [
        ("frank-wolfe", ["x_k in the set of f_2", "and -grad f_1(x_k) a normal"]),
        ("sgd", ["|e_k|^2 <= 1", "<e_k, x_k - x*> = 0", "<e_k, grad f(x_k)> = 0"]),
        ("nids", ["|e1*|^2 <= 1", "eigenvalues in [-1/2, 1/2]"]),
        ("theorem-ranges", ["0 <= mu < L, 0 < h <= 2/(L + mu)", "R^2 (1 - mu h)^(2n)"]),
        ("theorem-choices", ["h_k > 0", "g_{-1} a subgradient of f at x_0", "Q_0 = 0"]),
        ("theorem-branches", ["with probability 1/3", "with probability 2/3", "E["]),
        ("theorem-ends", ["h = sqrt(1/n)", "in the last step\n    z = x_n"]),
        ("theorem-adjoint", ["A^T(A(x_k))"]),
    ],
)
def test_the_statement_has_what_the_proof_assumes(name, lines):
    stated = pc.verify(FILES[name]).theorem
    assert [line for line in lines if line not in stated] == []


@pytest.mark.parametrize(
    ("name", "bound"),
    [
        ("subgradient", "(n L^2 h^2 + R^2)/(2 n h)"),
        ("nesterov-strong", "L R^2 (q^2 + 1)/2 (1 - q)^n"),
        ("theorem-fista", "L R^2/(2 t_{n-1}^2)"),
        ("theorem-best", "2 L Delta/n"),
        ("theorem-halpern", "4 R^2/(n + 1)^2"),
    ],
)
def test_a_written_bound_is_in_symbols(name, bound):
    assert f" <= {bound}\n" in repr(proof(name))


def test_wrong_units_are_never_printed(monkeypatch):
    monkeypatch.setitem(rescaling._POWERS, "D", (0, 2))
    assert " <= 2/(n + 2)\n" in repr(pc.write_proof(FILES["frank-wolfe"]))


def renamed(tmp_path, names, parameter, function):
    document = json.loads(FILES["nesterov-strong"].read_text())
    document["names"], document["parameters"][0][0] = names, parameter
    document["terms"][0]["name"] = function
    (path := tmp_path / "renamed.json").write_text(json.dumps(document))
    return path


def test_no_two_things_print_alike(tmp_path):
    stated = pc.verify(renamed(tmp_path, ["y", "y", "y_0"], "n", "k")).theorem
    assert "0 < n2 < 1" in stated
    assert "Let y0 be a minimizer of h." in stated
    assert "y2_{k+1} = y_k" in stated
    assert "y_{k+1} = p_k - grad h(p_k)" in stated


def test_names_stay_text_in_latex(tmp_path):
    found = pc.write_proof(renamed(tmp_path, ["input", "a_b_c*", "end_x_y*"], "def", "relax"))
    assert not re.search(r"\\(input|def|relax)\b", found.latex())
    assert r"\mathit{input}_{k}" in found.latex()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
@pytest.mark.parametrize("name", [pytest.param("gd", marks=pytest.mark.slow), "nesterov-strong"])
def test_the_proof_fits_one_page(name, tmp_path):
    proof(name).save(tmp_path / "p.tex")
    log = subprocess.check_output(["pdflatex", "-halt-on-error", "p.tex"], cwd=tmp_path, text=True)
    assert "(1 page" in log
    assert "Overfull" not in log
