"""Random steps for `stepwise` and `stationary`, and random ways to dress them up as a method.

A step is source code, so that it has a real signature and a fault can show it. It is made of one
choice from each table below, and the choices are independent. Its move comes from `programs.py`: a
move that steps learn to use gets its full share of the cases by joining `_USUAL_MOVES`. Some seeds
mutate a step of `textbook.py` instead.
"""

import functools
import itertools
import random
import re
import textwrap
from dataclasses import dataclass, field, replace

import numpy as np
from members import curvatures, is_operator, narrowed_class, random_class, terms_of
from programs import Question, _moves, random_setting
from textbook import CLASSICS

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
#: One seed in so many mutates a classic, and one in so many asks in a wider setting.
CLASSIC_EVERY, _WIDER_EVERY = 12, 6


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
    #: By name, its two ends. Only the upper one of a parameter is included.
    ranges: dict = field(default_factory=dict)
    #: For a classic: its name, and a claim that may well be true.
    classic: str = ""
    claim: str | None = None
    #: For state2: from f, x* and h to the state at rest.
    rest: object = None

    @property
    def ranges_text(self):
        ends = (
            f"{low} < {name} {'<=' if name[0] == 'h' else '<'} {high}"
            for name, (low, high) in self.ranges.items()
        )
        return ", ".join(ends) or None

    def at(self, values):
        """The same question, with these in place of the ranges. A free step has a list."""
        q = replace(self, ranges={})
        for name, value in values.items():
            if name.endswith("_k"):
                q = replace(q, method=self._with_steps(name.removesuffix("_k"), value))
            elif name in ("R", "initial"):
                q = replace(q, bound=value**2 if name == "R" else value)
            elif name == "h":
                q = replace(q, params={name: value})
            else:
                first, *others = terms_of(q.cls)
                q = replace(q, cls=sum(others, replace(first, **{name: value})))

        def offsets(f, x0, star):
            first, *others = self.rest(f, star, q.params.get("h", 1))
            return x0 - first, *others

        return replace(q, offsets=offsets)

    def _with_steps(self, name, sizes):
        def method(f, x0, n, **params):
            waiting = itertools.cycle(sizes[:n])

            @functools.wraps(self.step)
            def step(f, *state, **named):
                return self.step(f, *state, **named | {name: next(waiting)})

            return self.dressed(step)(f, x0, n, **params)

        return method

    def __str__(self):
        start = f"{self.initial} <= {self.bound}, params = {self.params}"
        start += f", ranges = {self.ranges_text}, claim = {self.claim}"
        return f"seed {self.seed}: {self.verb} on {self.cls}, {self.metric}, {start}\n{self.words}"


def random_step(seed):
    if seed % CLASSIC_EVERY == CLASSIC_EVERY - 1:
        return _mutated_classic(seed)
    q = _random_step(seed)
    is_wider = seed % _WIDER_EVERY == 2 and q.verb in ("theorem", "rate")
    return _widened(q, random.Random(-seed)) if is_wider else q


def _widened(q, rng):
    """With a range, and now and then another metric."""
    options = [{"R": (0, 6)} if q.initial == "distance2" else {"initial": (0, 30)}]
    if q.parameter and q.parameter[0] == "h":
        options += [{"h": (0, 1)}, {"h": (0.5, 2)}, {"h_k": (0.5, 1)}]
    is_moved = q.verb == "theorem" and rng.random() < 0.4
    metric = {rng.choice(["step2", "min-step2", "mean-step2"]): 1} if is_moved else q.metric
    return replace(q, ranges=rng.choice(options), metric=metric)


def _mutated_classic(seed):
    rng, names = random.Random(seed), sorted(CLASSICS)
    classic = CLASSICS[name := names[seed // CLASSIC_EVERY % len(names)]]
    L = rng.choice([0.5, 1, 2])
    cls, body = classic.cls(L, L * rng.choice([0.25, 0.5]), rng), classic.body
    if rng.random() < 0.15 and not (classic.is_free or classic.rest):
        body = f"h = h * {rng.choice([s for s in _SHARES if _changes(s)])}\n{body}"
    clock = [word for word in _CLOCK if re.search(rf"\b{word}\b", body)]
    arguments = ", ".join(filter(None, ["f, x", classic.state, "*", *clock, "h=1"]))
    source = f"def step({arguments}):\n{textwrap.indent(body, '    ')}"
    exec(source, scope := {})
    metric, high = rng.choice(classic.metrics.split()), classic.most * rng.choice([1, 1, 0.5, 2.5])
    has_rate = not clock and metric == "distance2" and "variance" not in body
    verb = "rate" if has_rate and rng.random() < 0.5 else "theorem"
    verb = "claim" if verb == "theorem" and classic.claim and rng.random() < 0.85 else verb
    ranges = _ranges(rng, classic, cls, verb, high)
    claim = classic.claim and f"{rng.choice([1, 1, 1, 2, 2, 0.2])}*({classic.claim})"
    outer = rng.choice([_as_it_is] * 5 + [pc.in_place]) if not classic.state else _as_it_is

    def dressed(step):
        return outer((pc.stepwise if clock else pc.stationary)(step))

    words = textwrap.indent(f"{source}\n# {name}, {outer.__name__}", "    ")
    return StepQuestion(
        *(seed, words, dressed(scope["step"]), cls, 1, {"h": high}, {metric: 1}, classic.initial),
        25 if classic.rest else rng.choice([1, 25]),
        verb=verb,
        step=scope["step"],
        dressed=dressed,
        ranges=ranges,
        classic=name,
        claim=claim if verb == "claim" else None,
        rest=classic.rest,
    )


def _ranges(rng, classic, cls, verb, high):
    """Few at a time, since each makes the search longer."""
    if classic.is_free:
        return {"h_k": (0, high)}
    first = terms_of(cls)[0]
    options = [{}] * (3 if hasattr(first, "agent") else 1) + [{"h": (0, high)}] * 2
    if verb != "rate":
        options.append({"R": (0, 6)} if classic.initial == "distance2" else {"initial": (0, 30)})
    if getattr(first, "mu", 0):
        options += [{"mu": (0, float(first.L))}] * (1 + 5 * ("** 0.5" in classic.body))
    elif hasattr(first, "L") and not isinstance(first, pc.Nonexpansive):
        options.append({"L": (0.25, 4)})
    return rng.choice(options)


def _random_step(seed):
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
