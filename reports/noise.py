"""Rebuild reports/noise.md and its figure: python reports/noise.py [FOLDER]

With a folder, every certificate is kept there.
"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import pepcert as pc
from pepcert.display.labelled import outward
from pepcert.display.tables import markdown_table

HERE = Path(__file__).parent
METHODS = {"gd": "#0072B2", "fgm": "#E69F00", "ogm": "#009E73"}
HORIZONS = (1, 2, 3, 5, 8, 12, 20, 30)
LEVELS = {"relative": ("0.05", "0.1", "0.3", "0.5"), "absolute": ("0.001", "0.003", "0.01", "0.03")}

PAGE = """\
# Where acceleration stops paying under gradient noise

`python reports/noise.py` writes this page. Gasnikov's textbook leaves open how relative noise
accumulates in accelerated methods, and expects that absolute noise adds O(delta R).

The function is convex with L = 1, and |x_0 - x*| <= 1. Each method takes its usual steps along
gradients with any error of norm at most a |grad f| (relative) or delta (absolute). Each point is a
certified upper bound on f(x_n) - f*. Of the {count}, {tight} are tight to 1e-6, and the widest
enclosure has width {width:.0e}.

![Certified curves](noise.png)

A method *loses* at the first n of the grid where its proved lower bound is above gradient descent's
proved upper bound. The grid is n = {horizons}; nothing is claimed beyond it.

{table}

Next is the worst case under absolute noise delta = {level}, less the noise-free one, over delta.
That expectation needs it to stay bounded as n grows; see `noise-conjecture` in
[the audit](audit.md).

{excess}
"""


def curves(kind, folder):
    grid = {"param.method": METHODS.keys(), kind: ("0", *LEVELS[kind]), "n": HORIZONS}
    params = {"relative": 0} if kind == "absolute" else {}
    found = pc.sweep(pc.methods.noisy, pc.SmoothConvex(), grid, params=params, folder=folder)
    for cell in found.cells:
        if cell.status != "certified":
            raise SystemExit(f"{cell.setting}: {cell.reason}")
    return {
        (kind, str(format(c.setting[kind])), c.setting["param.method"], c.setting["n"]): c
        for c in found.cells
    }


def draw(cells):
    figure = Figure(figsize=(11, 5.6), layout="constrained")
    for row, (kind, levels) in zip(figure.subplots(2, 4, sharey=True), LEVELS.items(), strict=True):
        for panel, level in zip(row, levels, strict=True):
            for name, colour in METHODS.items():
                for noise, style, label in ((level, "o-", name), ("0", ":", f"{name}, no noise")):
                    bounds = [float(cells[kind, noise, name, n].upper) for n in HORIZONS]
                    panel.loglog(HORIZONS, bounds, style, color=colour, label=label, markersize=3)
            panel.set(title=f"{kind} {level}", xlabel="$n$", ylim=(5e-4, 30))
            panel.spines[["top", "right"]].set_visible(False)
        row[0].set_ylabel("$f(x_n) - f^*$")
    figure.legend(handles=panel.lines, loc="outside lower center", ncols=6, frameon=False)
    figure.savefig(HERE / "noise.png", dpi=100)


def verdicts(cells):
    last = HORIZONS[-1]
    yield ["noise", "fgm loses at", "ogm loses at", *(f"{name} at n = {last}" for name in METHODS)]
    for kind, level in [(k, level) for k, levels in LEVELS.items() for level in levels]:

        def loses(name, at=(kind, level)):
            worse = (n for n in HORIZONS if cells[*at, name, n].lower > cells[*at, "gd", n].upper)
            return next((f"n = {n}" for n in worse), "none")

        bounds = (outward(cells[kind, level, m, last].upper, up=True, digits=3) for m in METHODS)
        yield [f"{kind} {level}", loses("fgm"), loses("ogm"), *bounds]


def excess(cells):
    shown, level = (3, 8, 20, 30), LEVELS["absolute"][2]
    yield ["method", *(f"n = {n}" for n in shown)]
    for name in METHODS:
        noisy, exact = ([cells["absolute", d, name, n].upper for n in shown] for d in (level, "0"))
        ratios = (float(a - b) / float(level) for a, b in zip(noisy, exact, strict=True))
        yield [name, *(f"{ratio:.2f}" for ratio in ratios)]


def main(folder=None):
    cells = {}
    for kind in LEVELS:
        cells |= curves(kind, folder and Path(folder) / kind)
    draw(cells)
    page = PAGE.format(
        count=len(cells),
        tight=sum(cell.tight for cell in cells.values()),
        width=max(float(1 - cell.lower / cell.upper) for cell in cells.values()),
        horizons=", ".join(map(str, HORIZONS)),
        level=LEVELS["absolute"][2],
        table=markdown_table([*verdicts(cells)]),
        excess=markdown_table([*excess(cells)]),
    )
    (HERE / "noise.md").write_text(page, "utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
