"""The identities that a theorem's proof prints are true, when they are read back from the text."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest

import pepcert as pc
from pepcert import methods

K = 3


class Page:
    """Gradients, values and the first points are random. The printed steps define the rest."""

    def __init__(self, **known):
        rng = np.random.default_rng(0)
        self.vectors = defaultdict(lambda: rng.normal(size=4), {"xstar": rng.normal(size=4)})
        self.values, self.known = defaultdict(rng.normal), known

    def __getitem__(self, name):
        if name in self.known:
            return self.known[name]
        if name.startswith("f_"):
            return self.values[name]
        return 0 * self["xstar"] if name == "g_xstar" else self.vectors[name]

    def python(self, text, k):
        text = re.sub(
            r"_\{?([kn])([-+]\d)?\}?", lambda m: str(k + (m[1] == "n") + int(m[2] or 0)), text
        )
        text = text.replace("x*", "xstar").replace("'", "last")
        text = re.sub(
            r"I\((\w+), (\w+)\)",
            r"(f(\1) - f(\2) - <grad f(\2), \1 - \2> - |grad f(\1) - grad f(\2)|^2/(2 L))",
            text,
        )
        text = re.sub(r"f\((\w+)\)", r"f_\1", re.sub(r"grad f\((\w+)\)", r"g_\1", text))
        text = re.sub(r"<(.*?)>", r"dot(\1)", re.sub(r"\|(.*?)\|\^2", r"dot(\1, \1)", text))
        return re.sub(r"(?<=[\w)]) (?=[\w(])", "*", text).replace("^", "**")

    def value(self, text, k):
        self.known |= {"k": k, "n": k + 1, "dot": np.dot, "sqrt": np.sqrt}
        return eval(self.python(text, k), {}, self)

    def define(self, line, k):
        name, formula = line.split(" = ")
        self.known[self.python(name, k)] = self.value(formula, k)


@pytest.mark.parametrize(
    ("method", "params"),
    [
        (methods.gd, {}),
        (methods.ogm, {}),
        (methods.fgm, {}),
        (methods.nesterov, {"momentum": "simple"}),
    ],
)
@pytest.mark.slow
def test_the_printed_identities_hold(method, params):
    text = repr(pc.write_proof(pc.theorem(method, pc.SmoothConvex(), params=params)))
    *steps, _, _, potential, _, step, end, _ = re.findall(r"^    (.*)", text, re.MULTILINE)
    page = Page(L=1.7, theta3=2.7, A3=4.8)
    for k in (K, K + 1):
        for line in [*steps, potential]:
            page.define(line, k)
    for identity in (step, end):
        left, right = (page.value(side, K) for side in identity.split(" = "))
        assert left == pytest.approx(right, rel=1e-9)
        assert abs(left) > 1e-3


def test_the_words_of_a_class_stay_apart_in_markdown():
    stored = Path(__file__).parent.parent / "certificates" / "theorem-gd.json"
    assert "convex and $L$-smooth" in pc.write_proof(stored)._repr_markdown_()
