"""`x -= v` makes a new vector, with a warning wherever NumPy would run another method."""

import copy
from fractions import Fraction

import numpy as np
import pytest
from helpers import assert_encloses

import pepcert as pc
from pepcert import methods

pytestmark = pytest.mark.filterwarnings("error")

BOWL = pc.Objective(lambda x: x @ x / 2, np.copy, [3, 4], function_class=pc.SmoothConvex(L=2))


class PlainBowl:
    L, grad = 2, staticmethod(np.copy)


def buffered(f, x0, n):
    x, state = x0.copy(), {"buffer": np.zeros_like(x0)}
    for _ in range(n):
        buffer = state["buffer"]
        buffer *= 0.9
        buffer += f.grad(x)
        x -= buffer / f.L
    return x


def over_a_list(f, x0, n):
    parameters = [x0.copy()]
    for _ in range(n):
        for p in parameters:
            p -= f.grad(p) / f.L
    return parameters[0]


def aliased_momentum(f, x, n):
    for _ in range(n):
        previous = x
        x -= f.grad(x) / f.L
        x += (x - previous) / 2
    return x


def with_a_history(f, x, n):
    history = []
    for _ in range(n):
        x -= f.grad(x) / f.L
        history.append(x)
    return sum(history) / n


ALIASED = [buffered, over_a_list, aliased_momentum, with_a_history]


@pytest.mark.parametrize("method", ALIASED)
def test_an_old_name_is_warned_of_at_the_line_of_the_update(method):
    with pytest.warns(UserWarning, match="in_place") as caught:
        result = pc.certify(method, pc.SmoothConvex(), 3)
    assert caught[0].filename == __file__
    assert f"test_updates.py, line {caught[0].lineno}," in result.assumptions[0]
    with pytest.warns(UserWarning, match="in_place") as in_a_run:
        pc.run(method, BOWL, 3)
    assert in_a_run[0].lineno == caught[0].lineno


@pytest.mark.parametrize("method", ALIASED)
def test_the_switch_gives_the_method_that_numpy_runs(method):
    assert pc.run(pc.in_place(method), BOWL, 3).x == pytest.approx(
        method(PlainBowl, np.array([3.0, 4.0]), 3)
    )
    result = pc.certify(pc.in_place(method), pc.SmoothConvex(), 3)
    worst = result.worst_case
    assert worst(method(worst, worst.x0, 3)) - worst.minimum == pytest.approx(float(result.upper))
    assert result.assumptions == ()


def test_without_the_switch_an_update_makes_a_new_vector():
    with pytest.warns(UserWarning, match="in_place"):
        assert_encloses(pc.certify(buffered, pc.SmoothConvex(), 5), Fraction(1, 22))


@pytest.mark.parametrize("duplicate", [np.copy, copy.copy, copy.deepcopy, lambda x: +x + 0])
@pytest.mark.parametrize("wrap", [lambda method: method, pc.in_place])
def test_updates_of_copies_and_of_answers_are_silent(duplicate, wrap):
    def heavy_ball(f, x, n):
        previous = duplicate(x)
        for _ in range(n):
            step, momentum, previous = f.grad(x), (x - previous) / 2, duplicate(x)
            step /= f.L
            x += momentum - step + 0 * f.grad(x)
            yield x

    for method, params in (
        (wrap(heavy_ball), {}),
        (methods.averaged, {"method": wrap(heavy_ball)}),
    ):
        plain = methods.heavy_ball if not params else methods.averaged
        same = params and {"method": methods.heavy_ball}
        cls = pc.SmoothConvex()
        steps = pc.Scheme.from_method(method, cls, 3, params=params)
        assert steps == pc.Scheme.from_method(plain, cls, 3, params=same)
        ends = pc.run(method, BOWL, 3, params=params).x, pc.run(plain, BOWL, 3, params=same).x
        assert ends[0] == pytest.approx(ends[1])


def test_a_rate_follows_the_same_meaning():
    @pc.stationary
    def halved(f, x):
        start = x
        x -= f.grad(x)
        return (x + start) / 2

    cls = pc.SmoothStronglyConvex(0.5)
    with pytest.warns(UserWarning, match="in_place"):
        found = pc.rate(halved, cls)
    assert (float(found.rate), len(found.assumptions)) == (pytest.approx(0.75, abs=1e-4), 1)
    assert float(pc.rate(pc.in_place(halved), cls).rate) == pytest.approx(0.5, abs=1e-4)


def test_assigning_to_coordinates_is_refused():
    def sliced(f, x, n):
        x[:] = x - f.grad(x)

    with pytest.raises(pc.InputError, match="no coordinates"):
        pc.certify(sliced, pc.SmoothConvex(), 1)
