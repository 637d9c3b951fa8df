"""Random steps for `stepwise` and `stationary`, and random ways to dress them up as a method.

A step is source code, so that it has a real signature and a fault can show it. It is made of one
choice from each table below, and the choices are independent. Its move comes from `programs.py`: a
move that steps learn to use gets its full share of the cases by joining `_USUAL_MOVES`.
"""

import functools
import random
import re
import textwrap
from dataclasses import dataclass

import numpy as np
from members import curvatures, is_operator, narrowed_class, random_class, terms_of
from programs import Question, _moves, random_setting

import pepcert as pc

_USUAL_MOVES = {
    **{"gradient": 6, "forward-backward": 5, "project": 8, "prox of a term": 1, "long prox": 2},
    **{"gradient, again": 1, "two gradients": 1, "prox, gradient": 1, "noise": 1, "compression": 1},
    **{"apply": 1, "average": 1, "forward": 1, "extragradient": 1, "resolvent": 1},
    "backward-forward": 1,
}
#: The weight of any other move. It must be refused, or else be read rightly.
_RARE = 0.1
#: In units of 1/L. A hypothesis matters most to a step that would be too long without it.
_LENGTHS, _TESTED_LENGTHS = (0.5, 1, 1, 1, 1, 1.5, 1.9, 3), (1, 3, 3)

#: The rest of the state, the point to move from, and the next state once the move has led to z.
_MEMORIES = [
    ("previous", "x + 0.25 * (x - previous)", "z, x"),
    ("previous", "x", "z + 0.5 * (x - previous), x"),
    ("v=0", "x + v / 4", "z, z - x"),
    ("anchor", "x", "(anchor + (k + 1) * z) / (k + 2), anchor"),
    ("previous", "x + k / (k + 3) * (x - previous)", "z, x"),
    ("previous, t=1", "x + (t - 1) / (t + 2) * (x - previous)", "z, x, t + 1"),
    ("t=1", "x", "x + t / (t + 1) * (z - x), (1 + (1 + 4 * t**2) ** 0.5) / 2"),
]
#: The share of the move that is taken. PARAMETER is given a random name.
_SHARES = [
    *["PARAMETER"] * 3,
    "(k + 1) / (k + 2)",
    "n / (n + 1)",
    "(0.5 if last else 1)",
    "(3 if last else 1)",
    "(1 if k < 4 else 3)",
    "(10 if random.random() < 0.1 else 1)",
    "(4 if np.random.rand() < 0.05 else 1)",
    "random.uniform(0.5, 1)",
]
#: The two sides, in the gradients before and after the move.
_HYPOTHESES = [
    "(after - before) @ (after - before), before @ before",
    "after @ after, 0.75 * (before @ before)",
    "(after - before) @ (after - before), SIZE / 4 * ((after - before) @ (z - y))",
]
_CONDITIONS = ["last", "not last", "not last", "k > 0"]
_CLOCK = ("k", "n", "last")


@dataclass
class StepQuestion(Question):
    #: What it is asked of: "theorem", "claim", "rate", "guess" or "certify".
    verb: str = ""
    #: The bare step, and the function that made `method` of it.
    step: object = None
    dressed: object = None
    #: The name and value of the step's parameter, if it has one.
    parameter: tuple = ()
    #: How many vectors of the state start at x0.
    copies: int = 1

    def __str__(self):
        start = f"{self.initial} <= {self.bound}, params = {self.params}"
        return f"seed {self.seed}: {self.verb} on {self.cls}, {self.metric}, {start}\n{self.words}"


def random_step(seed):
    rng = random.Random(seed)
    verb = rng.choice([*["theorem", "rate"] * 3, "claim", "guess", "certify"])
    cls = _random_class(rng, verb)
    name, value = rng.choice(["h", "R", "initial"]), rng.choice([0.5, 0.75, 1.25])
    # A rate needs a step that is the same every time, so few of those that change are asked for it.
    may_vary = rng.random() < (0.1 if verb == "rate" else 0.7)
    source, varies, copies = _source(rng, name, may_vary)
    moves = _moves(rng, cls, _TESTED_LENGTHS if "require" in source else _LENGTHS)
    move, other = rng.choices([*moves], [_weight(move, cls) for move in moves], k=2)
    size = sum(curvatures(term)[1] or 1 for term in terms_of(cls))
    source = source.replace("SIZE", str(size))
    scope = {"move": moves[move], "other_move": moves[other], "random": random, "np": np}
    exec(source, scope)

    has_parameter = f"{name}=1" in source
    params = {name: value} if has_parameter and rng.random() < 0.7 else {}
    inner = rng.choice([_as_it_is] * 12 + [_logged, _lengthened, pc.in_place])
    decorator = pc.stepwise if varies or rng.random() < 0.3 else pc.stationary
    layers = rng.choices(_LAYERS, k=rng.choice([0, 0, 0, 0, 0, 1, 1, 2, 2, 3]))
    stack = [inner, decorator, *layers]

    def dressed(step):
        return functools.reduce(lambda method, layer: layer(method), stack, step)

    words = "".join(f"@{layer.__name__}\n" for layer in stack[::-1] if layer is not _as_it_is)
    words += f"{source}# move: {move}"
    if "other_move" in source:
        words += f"; other_move: {other}"
    metric, initial = _quantities(rng, cls, verb, "last" in source)
    return StepQuestion(
        *(seed, textwrap.indent(words, "    "), dressed(scope["step"]), cls, rng.choice([1, 2, 3])),
        *(params, {metric: 1}, initial, rng.choice([1, 1, 25])),
        draws_globally="random." in source,
        verb=verb,
        step=scope["step"],
        dressed=dressed,
        parameter=(name, params.get(name, 1)) if has_parameter else (),
        copies=copies,
    )


def _weight(move, cls):
    """On a sum with a kink, only a move that splits it is likely to converge."""
    is_kinked_sum = len(terms := terms_of(cls)) > 1 and curvatures(terms[-1])[1] is None
    splits = move in ("project", "forward-backward")
    return _USUAL_MOVES.get(move, _RARE) * (4 if is_kinked_sum and splits else 1)


def _random_class(rng, verb):
    """Mostly one on which something can be proved, since only a proof can be false."""
    L = rng.choice([0.5, 1, 2])
    convex, strongly = pc.SmoothConvex(L), pc.SmoothStronglyConvex(L * rng.choice([0.25, 0.5]), L)
    smooth = rng.choice([strongly] * 5 + [convex] if verb == "rate" else [convex] * 5 + [strongly])
    nonconvex = rng.choice([pc.Smooth(L), pc.Smooth(L, mu=-L / 2), pc.WeaklyConvex(L)])
    shapes = {
        lambda: smooth: 10,
        lambda: smooth + rng.choice([pc.Indicator(), pc.Indicator(), pc.Convex()]): 5,
        lambda: nonconvex: 2,
        lambda: pc.SmoothStronglyConvex(L, L): 0.5,
        lambda: random_class(rng): 3,
        lambda: narrowed_class(rng): 0.5,
        lambda: random_setting(rng): 0.5,
    }
    return rng.choices([*shapes], [*shapes.values()])[0]()


def _quantities(rng, cls, verb, takes_last):
    """A metric and an initial condition."""
    names = ["distance2", "gradient2", "gradient2", *["gap"] * 4 * (not is_operator(cls))]
    if verb == "rate":
        return (name := rng.choice(["distance2"] * 8 + names)), name
    # Little is proved of the earlier steps of a method that treats its last one apart.
    others = ["min-"] if verb == "certify" else ["min-", "mean-"]
    over = rng.choice([*[""] * (12 if takes_last else 3), *others])
    initial = rng.choice(["distance2"] * 15 + names)
    is_convex = all(curvatures(term)[0] >= 0 for term in terms_of(cls))
    if not (is_convex or is_operator(cls)) and rng.random() < 0.7:
        return "min-gradient2", "gap"
    if not any(curvatures(term)[0] > 0 for term in terms_of(cls)):
        names.remove("distance2")
    return over + rng.choice(names), initial


def _source(rng, parameter, may_vary):
    """The code of a step, whether it changes as it goes on, and its number of copies of x0."""

    def feature(chance, options, otherwise):
        allowed = [each for each in options if may_vary or not _changes(str(each))]
        return rng.choice(allowed) if allowed and rng.random() < chance else otherwise

    state, start, following = feature(0.2, _MEMORIES, ("", "x", "z"))
    share = feature(0.35, _SHARES, None)
    lines = [f"y = {start}", "z = move(f, y)"]
    if condition := feature(0.05, _CONDITIONS, None):
        lines[1] = f"z = other_move(f, y) if {condition} else move(f, y)"
    if share:
        lines.append(f"z = y + {share.replace('PARAMETER', parameter)} * (z - y)")
    if hypothesis := feature(0.2, _HYPOTHESES, None):
        test = ["before, after = f.grad(y), f.grad(z)", f'f.require({hypothesis}, "a test")']
        condition = feature(0.7, _CONDITIONS, None)
        lines += [f"if {condition}:", *(f"    {line}" for line in test)] if condition else test
    if rng.random() < 0.15:  # If y is x, then on arrays this changes x too.
        lines += ["y += z - y", "z = y"]
    body = "".join(f"    {line}\n" for line in [*lines, f"return {following}"])
    named = [name for name in _CLOCK if re.search(rf"\b{name}\b", body)]
    if share == "PARAMETER":
        named.append(f"{parameter}=1")
    arguments = ", ".join(filter(None, ["f", "x", state, "*" if named else "", *named]))
    copies = 1 + sum("=" not in part for part in state.split(",") if part)
    return f"def step({arguments}):\n{body}", _changes(body), copies


def _changes(code):
    return bool(re.search(rf"\b({'|'.join(_CLOCK)}|t)\b", code))


def _as_it_is(step):
    return step


def _lengthened(step):
    @functools.wraps(step)
    def longer(f, x, *others, **named):
        found = step(f, x.copy(), *others, **named)
        output, *rest = found if isinstance(found, tuple) else (found,)
        return (x + 1.5 * (output - x), *rest)

    return longer


def _points(outcome):
    """What a method yields, or else the one point that it returns."""
    return outcome if hasattr(outcome, "__next__") else iter([outcome])


def _logged(function):
    @functools.wraps(function)
    def wrapper(*arguments, **named):
        return function(*arguments, **named)

    return wrapper


def _overshooting(method, first=0):
    @functools.wraps(method)
    def wrapper(f, x0, n, **params):
        for k, x in enumerate(_points(method(f, x0.copy(), n, **params))):
            yield x0 + 2.5 * (x - x0) if k >= first else x

    return wrapper


def _overshooting_late(method):
    return _overshooting(method, first=2)


def _one_step_short(method):
    @functools.wraps(method)
    def wrapper(f, x0, n, **params):
        yield x0
        if n > 1:
            yield from _points(method(f, x0, n - 1, **params))

    return wrapper


def _returning(method):
    @functools.wraps(method)
    def wrapper(f, x0, n, **params):
        *_, last = x0, *_points(method(f, x0, n, **params))
        return last

    return wrapper


def _partial(method):
    return functools.partial(method)


def _named_partial(method):
    return functools.update_wrapper(functools.partial(method), method)


class _Object:
    """An optimizer that hands its work on."""

    def __init__(self, method):
        self._method = method

    def __call__(self, f, x0, n, **params):
        return self._method(f, x0, n, **params)


class _ObjectWithAttribute(_Object):
    def __init__(self, method):
        super().__init__(method)
        self.step = getattr(method, "step", None)


class _ObjectWithMethod(_Object):
    """An optimizer whose `step` is the method's first, and whose call is more than its steps."""

    def step(self, f, x, **params):
        return next(_points(self._method(f, x, 1, **params)))

    def __call__(self, f, x0, n, **params):
        x = previous = x0
        for _ in range(n):
            x, previous = self.step(f, x.copy(), **params) + 0.75 * (x - previous), x
            yield x


_LAYERS = [
    *(pc.in_place, pc.in_place, pc.in_place, _logged, _returning, _partial, _named_partial),
    *(_overshooting, _overshooting_late, _one_step_short),
    *(_Object, _ObjectWithAttribute, _ObjectWithMethod),
]
