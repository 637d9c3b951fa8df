"""Methods that choose their constants: backtracking, universal and tensor methods."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

import pepcert as pc
import pepcert.methods as methods
from pepcert import problems
from pepcert.audits.stated.vocabulary import (
    HORIZONS,
    NOTES,
    SHORT,
    TENSOR,
    Cases,
    book,
    seen,
    solved,
    stating,
    worst,
)
from pepcert.exact.numbers import constant
from pepcert.model.quantities import measure
from pepcert.model.question import Question
from pepcert.model.tracing import Trace, trace
from pepcert.theorems.theorem import proved_claim

claim = stating("Adaptive and tensor methods")

_SEQUENCES = ([1] * 100, [Fraction(1, 2**k) for k in range(5)], [1, 4, Fraction(1, 4)] * 4)


def _constants(longest: int) -> Iterator[tuple[list[Any], int]]:
    for sequence in _SEQUENCES:
        yield from ((sequence, n) for n in HORIZONS if n <= min(len(sequence), longest))


def _tensor_runs() -> Iterator[tuple[pc.Objective, int, float, pc.Run]]:
    for p in (2, 3):
        for f in (
            problems.hard_order(p, 100),
            problems.dataset("iris", mu=0.001, standardize=True),
        ):
            M = (f.M2, f.M3)[p - 2]
            assert M is not None
            yield (
                f,
                p,
                M,
                pc.run(methods.tensor, f, 100 if "hard" in f.name else 10, params={"order": p}),
            )


def _steps() -> Iterator[tuple[dict[str, Any], int, float, float, float]]:
    """For steps of tensor runs: |grad F(y)|, the bound that M gives on it, and L_k |y - x|/2."""
    for f, p, M, run in _tensor_runs():
        for n, it in enumerate(run.iterates[1:], start=1):
            move, L = it.x - it.notes["x"], it.notes["L"]
            length, residual = (
                float(np.linalg.norm(move)),
                float(np.linalg.norm(it.gradient + L * move)),
            )
            bound = (p + 1) * M * length**p / math.factorial(p)
            yield {"problem": f.name, "p": p}, n, residual, bound, L * length / 2


@claim(TENSOR)
def tensor_step_residual() -> Cases:
    """|grad F(T)| <= (p + 1) M_p |T - x|^p/p!."""
    return (seen(residual, bound, n, **setting) for setting, n, residual, bound, _ in _steps())


@claim(TENSOR)
def ms_condition() -> Cases:
    """The search's right inequality gives |grad F(y)| <= (L_k/2) |y - x|."""
    return (seen(residual, half, n, **setting) for setting, n, residual, _, half in _steps())


def _envelope(sequence: list[Any], n: int) -> Trace:
    return trace(methods.monteiro_svaiter, pc.Convex(), n, {"L": sequence})


@claim(TENSOR)
def ms_potential() -> Cases:
    """Under that condition, |u_n - x*|^2/2 + A_n gap + sum A_k L_k |y_k - x_k|^2/4 <= R^2/2."""
    for sequence, n in _constants(10):
        t = _envelope(sequence, n)
        (path,), total = t.paths, 0
        potential = measure(t, "distance2", path.notes[-1]["u"]) / 2
        for y, note in zip(path.iterates[1:], path.notes, strict=True):
            total += constant(note["a"])
            potential += total * note["L"] / 4 * (y - note["x"]) ** 2
        t.model.require(measure(t, "distance2", t.start) <= 1)
        t.model.maximize(potential + total * measure(t, "gap", path.output))
        yield solved(t.model, "1/2", n, L=sequence)


@claim(TENSOR)
def ms_gap() -> Cases:
    """So gap <= R^2/(2 A_n), and |u_n - x*|^2 - R^2 <= 0."""
    envelope, claim = methods.monteiro_svaiter, "R**2/(2*A)"
    theorem = proved_claim(Question.of(envelope, pc.Convex()), claim, "L_k > 0")
    for sequence, n in _constants(100):
        for case in worst(envelope, pc.Convex(), claim, [n], params={"L": sequence}):
            yield replace(case, theorem=theorem)

    @pc.stepwise
    def centres(f: Any, u: Any, y: Any, A: float = 0, *, L: Any = 1) -> Any:
        """The envelope's own step, with u as its output."""
        y, u, A = vars(envelope)["step"](f, y, u, A, L=L)
        return u, y, A

    theorem = proved_claim(Question.of(centres, pc.Convex(), "distance2"), "R**2", "L_k > 0")
    for sequence, n in _constants(10):
        t = _envelope(sequence, n)
        t.model.maximize(
            measure(t, "distance2", t.paths[0].notes[-1]["u"]) - measure(t, "distance2", t.start)
        )
        yield replace(solved(t.model, "0", n, L=sequence, quantity="distance"), theorem=theorem)


@claim(TENSOR)
def ms_growth() -> Cases:
    """A_n >= (sum L_k^(-1/2))^2/4."""
    for f, p, _, run in _tensor_runs():
        roots = itertools.accumulate(it.notes["L"] ** -0.5 for it in run.iterates[1:])
        for n, total in enumerate(roots, start=1):
            yield seen(
                run.iterates[n].notes["A"], total**2 / 4, n, at_least=True, problem=f.name, p=p
            )


@claim(TENSOR)
def tensor_rate() -> Cases:
    """A_n >= c n^((3p+1)/2)/(M_p R^(p-1)), for the c = p!/(4 (p+1)^((3p+3)/2)) that the potential
    gives.
    """
    for f, p, M, run in _tensor_runs():
        assert f.optimum is not None
        c = math.factorial(p) / (4 * (p + 1) ** ((3 * p + 3) / 2))
        scale = M * np.linalg.norm(f.optimum.point - f.x0) ** (p - 1)
        for n, it in enumerate(run.iterates[1:], start=1):
            yield seen(
                it.notes["A"],
                c * n ** ((3 * p + 1) / 2) / scale,
                n,
                at_least=True,
                problem=f.name,
                p=p,
            )


@claim(NOTES)
def adaptive_fgm_gap() -> Cases:
    """With backtracking, whose constants are at most 2L, gap <= R^2/(2 A_n) <= 4 L R^2/n^2."""
    for choices, horizons in (([1] * 100, HORIZONS), ([1, 0.5, 1.5, 0.75, 1.5] * 2, HORIZONS[:5])):
        yield from worst(
            methods.adaptive_fgm,
            pc.SmoothConvex(),
            "min(R**2/(2*A), 4*L*R**2/n**2)",
            horizons,
            choices=choices,
        )


@claim(NOTES)
def adaptive_fgm_trials() -> Cases:
    """Its first n steps take at most 2 n + 2 log2(L/L_0) trials."""
    for f, ratio in itertools.product(
        (problems.hard_smooth(100), problems.huber(radius=1e-4)), (1, 100)
    ):
        run = pc.run(methods.adaptive_fgm, f, 100, params={"L0": 1 / ratio})
        trials = itertools.accumulate(it.notes["trials"] for it in run.iterates[1:])
        for n, total in enumerate(trials, start=1):
            yield seen(total, 2 * n + 2 * math.log2(ratio), n, problem=f.name, L0=1 / ratio)


@claim(book("Theorem 5.1"))
def universal_gd() -> Cases:
    """Universal gradient descent has gap <= V(x*, x_0)/S + eps/2, with S the sum of the 1/L_k."""
    for choices in ([1] * 10, [1, 0.5, 0.25, 1, 2] * 2):
        yield from worst(
            methods.universal_gd,
            pc.Convex(),
            "R**2/(2*A) + eps/2",
            SHORT[:-1],
            params={"eps": 0.01},
            choices=choices,
        )


@claim(book("(5.7)"))
def universal_gd_as_printed() -> Cases:
    """The same with V(x*, x_0)/(2 S), as printed."""
    # Each first trial passes, so these are the constants that a run from L_0 = 1 would choose.
    return worst(
        methods.universal_gd,
        pc.Convex(),
        "R**2/(4*A) + eps/2",
        (1, 2, 3),
        params={"eps": 0.001},
        choices=[1, 0.5, 0.25],
    )


@claim(book("(5.2)"))
def universal_gd_steps() -> Cases:
    """It reaches the gap eps within (2 L_nu R^(1+nu)/eps)^(2/(1+nu)) steps, with
    R^2 = V(x*, x_0).
    """
    for f, nu, L in ((problems.hard_smooth(20), 1, 1), (problems.hard_nonsmooth(5), 0, 2)):
        assert f.optimum is not None
        R = float(np.linalg.norm(f.optimum.point - f.x0)) / math.sqrt(2)
        for eps in (0.1, 0.05):
            n = math.ceil((2 * L * R ** (1 + nu) / eps) ** (2 / (1 + nu)))
            gap = (
                pc.run(methods.universal_gd, f, n, params={"eps": eps}).values[-1] - f.optimum.value
            )
            yield seen(gap, eps, n, problem=f.name, eps=eps)


@claim(book("Remark 1.6"))
def linear_coupling_searches() -> Cases:
    """Linear coupling with line searches has gap <= R^2/(2 A_n) <= 2 L R^2/n^2."""
    objectives = [problems.hard_smooth(100), problems.log_sum_exp()]
    return worst(
        methods.linear_coupling_line_search,
        objectives,
        "min(R**2/(2*A), 2*L*R**2/n**2)",
        HORIZONS[:-1],
    )


@claim(book("(1.45)"))
def conjugate_gradients() -> Cases:
    """Conjugate gradients on quadratics have gap <= min(L R^2/(2 (2n + 1)^2), 2 L R^2 q^(2n))."""
    objectives = [problems.with_spectrum(name, 200, mu=0.01) for name in ("uniform", "clustered")]
    formula = "L*R**2*min(1/(2*(2*n + 1)**2), 2*((sqrt(kappa) - 1)/(sqrt(kappa) + 1))**(2*n))"
    return worst(methods.conjugate_gradients, objectives, formula)


@claim(book("(1.45)"))
def conjugate_gradients_as_printed() -> Cases:
    """And, as printed with no factor L/2, a first step with gap <= ((L - mu)/(L + mu))^2 R^2."""
    problem = pc.Problem()
    f = problem.function(pc.Quadratic(100, 300))
    solution, x0 = f.minimizer(), problem.point()
    x1 = x0 - f.grad(x0) / 200
    problem.require(f.grad(x1) @ f.grad(x0) == 0)  # So this step is the exact search's.
    problem.require((x0 - solution) ** 2 <= 1)
    problem.maximize(f(x1) - f(solution))
    yield solved(problem, "((L - mu)/(L + mu))**2", 1, mu=100, L=300)
