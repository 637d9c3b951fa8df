"""The classes and their conditions, read from the page's own tables."""

import re
from fractions import Fraction
from pathlib import Path

PAGE = (Path(__file__).parents[3] / "docs" / "file-format.md").read_text("utf-8")


def table(name):
    lines = PAGE.split(f": {name} -->")[1].split("<!--")[0].strip().splitlines()[2:]
    rows = (re.split(r"(?<!\\)\|", line)[1:-1] for line in lines)
    return [[cell.strip().strip("`").replace(r"\|", "|") for cell in row] for row in rows]


CONDITIONS = table("conditions")
IS_TIGHT = {name: tight == "yes" for name, _, _, tight, _ in table("classes")}
IS_OPERATOR = {name: kind == "operator" for name, _, kind, _, _ in table("classes")}
#: For each class, whether each of its constants is optional.
CONSTANTS = {
    name: {entry.split("`")[0]: "optional" in entry for entry in listed.split(", `") if entry}
    for name, listed, *_ in table("classes")
}
IS_SINGLE_VALUED = {name: single == "yes" for name, single, _, _ in table("terms")}
#: Those that only an absolute step may have.
ALSO_SINGLE_VALUED = PAGE.split("<!-- single-valued -->")[1].split("\n")[0].split("`")[1::2]
MAY_BE_IN_A_SUM = {name: summed == "yes" for name, _, summed, _ in table("terms")}
VERSION = {name: int(version) for name, _, _, version in table("terms")}


def check_constant_names(cls, given):
    known = CONSTANTS[cls]
    assert {c for c in known if not known[c]} <= given.keys() <= known.keys(), "wrong constants"


def check_constants(cls, given):
    check_constant_names(cls, given)
    assert all(given[c] > 0 for c in given.keys() - {"mu", "alpha"}), "a constant is not positive"
    mu, L, alpha = given.get("mu", 0), given.get("L"), given.get("alpha", 0)
    assert mu >= 0 or cls in ("symmetric", "mirror-map", "smooth"), "mu is negative"
    assert L is None or mu <= L, "mu exceeds L"
    if cls == "smooth":
        assert abs(mu) != L, "mu is L or -L"
    elif cls == "nonexpansive":
        assert L <= 1, "L exceeds 1"
    elif cls == "cocoercive-strongly-monotone":
        assert mu * given["beta"] <= 1, "mu beta exceeds 1"
    elif cls == "smooth-lojasiewicz":
        assert mu > 0, "mu is 0"
        assert 0 <= alpha <= 2 * mu / (2 * L + mu), "alpha is out of range"


def conditions(function):
    """By name: the roles, the kind, the slack as Python code, and the constants."""
    given = {k: Fraction(c) if isinstance(c, str) else c for k, c in function["constants"].items()}
    for cls, case, name, roles, text in CONDITIONS:
        if cls != function["class"]:
            continue
        kind = "matrix" if "matrix" in text else "inequality" if ">=" in text else "equality"
        code = re.sub(r" >?= (.*)", r" - (\1)", text.removeprefix("matrix: "))
        code = re.sub(r"\|(.*?)\|\^2", r"<\1, \1>", code).replace("^", "**")
        code = re.sub(r"\b\d+\b", r"Fraction(\g<0>)", code.replace("<", "inner(").replace(">", ")"))
        found = roles.split(", "), kind, compile(code, name, "eval")
        if name == "strengthened-1" and "alpha" not in given:
            widest = 2 * given["mu"] / (2 * given["L"] + given["mu"])
            for m in range(1, 33):
                yield f"strengthened-{m}", (*found, given | {"alpha": widest * m / 32})
        elif case in ("no mu", "mu given"):
            yield from [(name, (*found, given))] * (("mu" in given) == (case == "mu given"))
        elif case in ("mu < L", "mu = L"):
            yield from [(name, (*found, given))] * (bool(given["L"] - given["mu"]) == ("<" in case))
        elif not case or given.get(case.removesuffix(" > 0")):
            yield name, (*found, given)


def slack(code, constants, inner, samples):
    """Of a condition, at samples that are given as (point, gradient, value)."""
    names = {"inner": inner, "Fraction": Fraction, **constants}
    for letter, sample in zip("ijk", samples, strict=False):
        names |= {f"{part}_{letter}": it for part, it in zip("xgf", sample, strict=True)}
    return eval(code, names)
