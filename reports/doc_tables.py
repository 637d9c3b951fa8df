"""Fill the generated tables of docs/ from the code: python reports/doc_tables.py"""

import inspect
import re
from contextlib import ExitStack
from pathlib import Path
from unittest import mock

import pepcert as pc
from pepcert.classes import STATED_CLASSES
from pepcert.classes.smooth import SmoothInRange
from pepcert.display.tables import markdown_table, markdown_text
from pepcert.exact.conditions import Condition, Triple
from pepcert.methods import CATALOGUE

DOCS = Path(__file__).parent.parent / "docs"
SUM, PRODUCT, ATOM = range(3)


def catalogue():
    yield ["Name", "Method", "Class", "Supports", "Parameters"]
    for name, entry in CATALOGUE.items():
        declared = list(inspect.signature(entry.method).parameters.values())[3:]
        params = (f"`{p.name}={p.default!r}`" for p in declared if p.default is not p.empty)
        cells = markdown_text(entry.summary), f"`{entry.function_class}`", entry.supports
        yield [f"`{name}`", *cells, ", ".join(params)]


def classes():
    yield ["Class", "Constants", "Kind", "Tight", "Members"]
    for name, kind in STATED_CLASSES.items():
        fields = inspect.signature(kind).parameters.values()
        constants = (f"`{f.name}`" + " (optional)" * (f.default is None) for f in fields)
        what = "operator" if issubclass(kind, pc.OperatorClass) else "function"
        summary = markdown_text(inspect.getdoc(kind).splitlines()[0])
        cells = what + ", with a minimizer" * kind._needs_minimizer, "yes" if kind.tight else "no"
        yield [f"`{name}`", ", ".join(constants), *cells, summary]


class Formula:
    """Stands for a constant or a sample, and writes down the arithmetic that is done on it."""

    def __init__(self, text, level=ATOM, is_vector=False, value=None):
        self.text, self.level, self.is_vector, self.value = text, level, is_vector, value

    def at(self, level):
        return self.text if self.level >= level else f"({self.text})"

    def _join(self, sign, other, level):
        other = formula(other)
        if level == SUM and other.text == "0":
            return self
        if level == PRODUCT and "0" in (self.text, other.text):
            return formula(0)
        right = other.at(level + (sign in "-/"))
        return Formula(f"{self.at(level)} {sign} {right}", level, self.is_vector or other.is_vector)

    def __add__(self, other):
        return self._join("+", other, SUM)

    def __sub__(self, other):
        return self._join("-", other, SUM)

    def __rsub__(self, other):
        return formula(other) - self

    def __mul__(self, other):
        return self._join("*", other, PRODUCT)

    def __rmul__(self, other):
        return formula(other) * self

    def __truediv__(self, other):
        return self._join("/", other, PRODUCT)

    def __rtruediv__(self, other):
        return formula(other) / self

    def __neg__(self):
        return Formula(f"(-{self.at(ATOM)})")

    def __matmul__(self, other):
        return Formula(f"<{self.text}, {other.text}>")

    def __pow__(self, power):
        return Formula(f"|{self.text}|^2" if self.is_vector else f"{self.at(ATOM)}^{power}")

    def __ge__(self, other):
        return f"{self.text} >= {formula(other).text}"

    def __le__(self, other):
        return formula(other) >= self

    def __eq__(self, other):
        return f"{self.text} = {formula(other).text}"

    def __ne__(self, other):
        return self.value != other.value


def formula(value):
    return value if isinstance(value, Formula) else Formula(str(value))


def written(kind, values):
    """The class's conditions by name, as their own code computes them on formulas."""

    def condition(relation, *roles):
        names = ((f"x_{k}", f"g_{k}", f"f_{k}") for k in "ijk"[: len(roles)])
        samples = [
            Triple(Formula(x, is_vector=True), Formula(g, is_vector=True), Formula(f))
            for x, g, f in names
        ]
        found = relation(*samples)
        return roles, found if isinstance(found, str) else f"matrix: {found.text}"

    with ExitStack() as patches:
        patches.enter_context(mock.patch.object(Condition, "of", condition))
        for each in (*STATED_CLASSES.values(), SmoothInRange):
            patches.enter_context(mock.patch.object(each, "__post_init__"))
            patches.enter_context(mock.patch(f"{each.__module__}.exact", formula))
        return kind(**{k: Formula(k, value=v) for k, v in values.items()})._conditions()


def conditions():
    yield ["Class", "Only if", "Condition", "Roles of i, j, k", "It says"]
    for name, kind in STATED_CLASSES.items():
        fields = inspect.signature(kind).parameters.values()
        values = {field.name: 1 + (field.name == "L") for field in fields}
        optional = [field.name for field in fields if field.default is None]
        usual, cases = written(SmoothInRange if name == "smooth" else kind, values), {}
        if name == "smooth-strongly-convex":
            cases = {"mu < L": usual, "mu = L": written(kind, {"mu": 1, "L": 1})}
        elif name == "smooth":
            cases = {"no mu": written(kind, {"L": 2}), "mu given": usual}
        elif optional:
            bare = written(kind, {k: v for k, v in values.items() if k not in optional})
            own = {key: found for key, found in usual.items() if bare.get(key) != found}
            cases = {"": {k: usual[k] for k in usual if k not in own}, f"{optional[0]} > 0": own}
        for case, found in (cases or {"": usual}).items():
            for key, (roles, text) in found.items():
                yield [
                    f"`{name}`",
                    case,
                    f"`{key}`",
                    ", ".join(roles),
                    f"`{text}`".replace("|", r"\|"),
                ]


def filled(page):
    def table(match):
        rows = {"catalogue": catalogue, "classes": classes, "conditions": conditions}[match[2]]()
        return f"{match[1]}\n{markdown_table(list(rows))}\n\n{match[3]}"

    pattern = r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)"
    return re.sub(pattern, table, page.read_text("utf-8"), flags=re.DOTALL)


if __name__ == "__main__":
    for page in DOCS.glob("*.md"):
        page.write_text(filled(page), "utf-8")
