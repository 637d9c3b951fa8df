"""Rebuild reports/README.md and its certificates: python reports/build.py"""

import math
from functools import partial
from pathlib import Path

import numpy as np

import pepcert as pc
from pepcert import problems
from pepcert.display.tables import markdown_table
from pepcert.methods import CATALOGUE, tensor

HERE = Path(__file__).parent
STEPS = 5
FEW_HESSIANS = ("monteiro-svaiter-adaptive", "monteiro-svaiter-lazy")
HORIZONS = (16, 32, 64, 128, 256)

WORST_CASES = (
    ("gd", pc.SmoothConvex(), "gap", "distance2"),
    ("fgm", pc.SmoothConvex(), "gap", "distance2"),
    ("ogm", pc.SmoothConvex(), "gap", "distance2"),
    ("ogm-g", pc.SmoothConvex(), "gradient2", "gap"),
    ("heavy-ball", pc.SmoothStronglyConvex(0.1), "gap", "distance2"),
    ("triple-momentum", pc.SmoothStronglyConvex(0.1), "distance2", "distance2"),
    ("item", pc.SmoothStronglyConvex(0.1), "distance2", "distance2"),
    ("subgradient", pc.LipschitzConvex(), "min-gap", "distance2"),
)


def table(header, rows):
    return markdown_table([header, *(list(map(str, row)) for row in rows)])


def proved(name, result):
    """Save the certificate, and return its upper bound as a link to it."""
    if result.status != "certified":
        raise SystemExit(f"{name}: {result}")
    result.certificate.save(HERE / "certificates" / f"{name}.json")
    return f"[{float(result.upper)!r}](certificates/{name}.json)"


def worst_cases():
    for name, cls, metric, initial in WORST_CASES:
        result = pc.certify(CATALOGUE[name].method, cls, STEPS, metric=metric, initial=initial)
        yield name, f"`{cls!r}`", metric, initial, proved(name, result), f"{result.width:.0e}"


def tensor_runs():
    objective = problems.dataset("breast-cancer", mu=0.001, standardize=True)
    for order, M in ((1, None), (2, None), (3, None), (3, "adaptive")):
        params = {"order": order, "M": M}
        last = pc.compare(tensor, objective, 10, params=params, horizons=[]).rows[-1]
        link = proved(f"tensor-{order}{'-adaptive' if M else ''}", last.result)
        yield order, M or "known", f"{last.observed:.3g}", link, f"{last.textbook:.4g}"


def second_order_race():
    features, response = problems.random_data(900, 300)
    objective = problems.logistic(features, response > 0, mu=0.001)
    rivals = {
        "tensor, adaptive M": partial(tensor, M="adaptive"),
        "cubic-newton, adaptive M": partial(CATALOGUE["cubic-newton"].method, M="adaptive"),
        **{name: CATALOGUE[name].method for name in FEW_HESSIANS},
    }
    race = pc.compare(rivals, objective, 12)
    for cost in ("hessian", "seconds"):
        race.plot(cost, panels=False).savefig(HERE / f"race-{cost}.png", dpi=90)
    for curve in race.curves:
        row = next(row for row in curve.rows if row.observed <= 1e-8)
        link = proved(f"race-{curve.method.partition(',')[0]}", row.result)
        spent = row.n, row.calls["hessian"], f"{row.seconds:.2f} s"
        yield curve.method, *spent, f"{row.observed:.2g}", link


def slope(x, y):
    return f"{np.polyfit(np.log(x), np.log(y), 1)[0]:.2f}"


def growth():
    for p in (2, 3):
        normalized = []
        for n in HORIZONS:
            objective = problems.hard_order(p, n)
            notes = [
                it.notes for it in pc.run(tensor, objective, n, params={"order": p}).iterates[1:]
            ]
            R, M = np.linalg.norm(objective.optimum.point), 2 ** (p + 1) * math.factorial(p)
            normalized.append(notes[-1]["A"] * M * R ** (p - 1))
        within = slope(range(n // 4, n + 1), [note["A"] for note in notes[n // 4 - 1 :]])
        trials = np.mean([note["trials"] for note in notes])
        yield p, (3 * p + 1) / 2, slope(HORIZONS, normalized), within, f"{trials:.2f}"


PAGE = """\
# Results

`python reports/build.py` writes this page. Each certified bound links to its certificate.
[The audit](audit.md), [gradient noise](noise.md), [PEPit's examples](pepit-examples.md) and
[their times](whole-field.md) have pages of their own.

Lean checks the bounds for every n of [the fast gradient method](lean/fgm-gap-all-n.lean),
[the envelope of the tensor methods](lean/ms-gap-all-n.lean) and [OGM](lean/ogm-gap-all-n.lean).

![Certified worst cases of four methods](worst-cases.png)

## Worst cases after {steps} steps

{worst_cases}

## The optimal tensor method on real data

Ten steps of logistic regression on scikit-learn's breast cancer data (Wolberg, Street and
Mangasarian), standardized, with mu = 0.001. A certified bound holds for every convex function on
which the run's tests pass with the run's constants.

{tensor_runs}

## Second-order methods by Hessians and by time

The problem is logistic regression on 900 random rows with 300 features, with mu = 0.001. The table
has the first step at which each method's gap is below 1e-8. Times are from one run on two cores. In
the figures, lines are runs and circles are their certified bounds.

{race}

![Runs and certified bounds against Hessians](race-hessian.png)

![Runs and certified bounds against time](race-seconds.png)

## Growth of A_N on the hard function

The theorem gives A_N M_p R^(p-1) >= c N^((3p+1)/2). The first slope is fitted to that product, in
log-log, for N = {horizons}. Each N has its own hard function, whose R grows with N.
The second is that of A_k alone over the last three quarters of the longest run, on one function.
Trials are per step of that run. These figures are observed, not proved.

{growth}
"""


def figure():
    chosen = {name: CATALOGUE[name].method for name in ("gd", "heavy-ball", "fgm", "ogm")}
    grid = {"n": [1, 2, 3, 5, 8, 12, 20, 30, 50]}
    drawn = pc.sweep(chosen, pc.SmoothConvex(), grid).plot()
    drawn.set_size_inches(6.4, 2.8)
    drawn.axes[0].set(xscale="log", ylabel="certified $f(x_n) - f^*$")
    drawn.savefig(HERE / "worst-cases.png", dpi=100)
    pc.certify(chosen["gd"], pc.SmoothConvex(), 2).plot().savefig(
        HERE / "worst-function.png", dpi=90
    )


def main():
    figure()
    (HERE / "certificates").mkdir(exist_ok=True)
    page = PAGE.format(
        steps=STEPS,
        horizons=", ".join(map(str, HORIZONS)),
        worst_cases=table(
            ("method", "class", "metric", "initial", "upper", "width"), worst_cases()
        ),
        tensor_runs=table(("p", "M_p", "observed gap", "certified", "R^2/(2 A_N)"), tensor_runs()),
        race=table(
            ("method", "steps", "Hessians", "time", "observed gap", "certified"),
            second_order_race(),
        ),
        growth=table(
            ("p", "(3p+1)/2", "slope over N", "slope within a run", "mean trials"), growth()
        ),
    )
    (HERE / "README.md").write_text(page, "utf-8")


if __name__ == "__main__":
    main()
