"""Random questions: a class, a method from the whole vocabulary or the catalogue, and a metric.

A new step joins the test by a line in `_moves`; a catalogue entry joins it by being listed.
"""

import random
from dataclasses import dataclass

from members import (
    LINEAR,
    SMOOTH_CONVEX,
    curvatures,
    is_operator,
    narrowed_class,
    random_class,
    random_intersection,
    random_network,
    terms_of,
)
from oracles import TOLERANCE

import pepcert as pc
from pepcert.methods import CATALOGUE

# These need higher derivatives, or search in floats until a test passes.
_NOT_ON_THESE_ORACLES = ("tensor", "newton", "svaiter-", "conjugate", "coupling-line-search")
_WRAPPERS = {
    "restarted": {"period": 1},
    "regularized": {"weight": 0.5},
    "averaged": {},
    "noisy": {"absolute": 0.1, "relative": 0.2},
}


@dataclass
class Question:
    seed: int
    words: str
    method: object
    cls: object
    n: int
    params: dict
    metric: dict
    initial: str
    bound: float
    #: Whether the method draws from `random` or `numpy.random`, so that no two runs are alike.
    draws_globally: bool = False
    #: For state2: from f, x0 and x* to each vector of the first state, less that at rest.
    offsets: object = None

    def __str__(self):
        start = f"{self.initial} <= {self.bound}"
        return f"seed {self.seed}: {self.words} on {self.cls}, n = {self.n}, {self.metric}, {start}"


def random_question(seed):
    """Many are no valid input, as with a method that needs mu > 0. Then `certify` says so."""
    rng = random.Random(seed)
    cls, n = random_class(rng), rng.choice([1, 2, 2, 3])
    if seed % 7 == 0:
        cls = narrowed_class(rng)
    if is_setting := seed % 5 == 3:
        cls = random_setting(rng)
    if not is_setting and rng.random() < 0.4:
        cls, words, method, params = _from_the_catalogue(rng, cls)
    else:
        (words, method), params = _written_at_random(rng, cls, n), {}
    if not is_setting and rng.random() < 0.3:
        name = rng.choice(["restarted", *_WRAPPERS])
        words, params = f"{name} {words}", {**params, **_WRAPPERS[name], "method": method}
        method = CATALOGUE[name].method
    names, initials = ["distance2", "gradient2", "min-gradient2"], ["distance2"] * 5
    if not is_operator(cls):
        names, initials = [*names, *["gap", "min-gap"] * 3], [*initials, "gap"]
    if isinstance(cls, pc.ConvexConcave):
        names += ["duality-gap"] * 6
    metric = {name: rng.choice([1, 2]) for name in rng.sample(names, rng.choice([1, 1, 1, 2]))}
    if seed % 11 == 4:
        metric = {"step2": 1} | (metric if seed % 3 == 0 else {})
    initial = rng.choice([*initials, "gradient2"])
    if any(word in words for word in ("mirror", "bregman")) and not is_operator(cls):
        initial, metric = "divergence", rng.choice([metric, metric, {"divergence": 1}])
    return Question(seed, words, method, cls, n, params, metric, initial, rng.choice([1, 1, 25]))


def random_setting(rng):
    """A network, a saddle function or an intersection."""
    saddle = pc.ConvexConcave(rng.choice([0, 0, 0.25]), rng.choice([0.5, 1, 2]))
    return rng.choice([random_network(rng), random_network(rng), saddle, random_intersection(rng)])


def _from_the_catalogue(rng, cls):
    """An entry of a random kind, on a random class with as many terms as its own."""
    names = [
        name
        for name in CATALOGUE
        if name not in _WRAPPERS and not any(word in name for word in _NOT_ON_THESE_ORACLES)
        if "spectrum" not in CATALOGUE[name].constants  # See test_networks.py.
    ]
    kind = rng.choice([*["fixed", "relaxed"] * 3, "stochastic", "noisy", "inexact", "adaptive"])
    name = rng.choice([name for name in names if CATALOGUE[name].kind == kind])
    entry = CATALOGUE[name]
    wanted = entry.function_class.split("+")
    if len(wanted) == 1 and rng.random() < 0.3:  # Methods that were made for smooth f meet kinks.
        cls = pc.LipschitzConvex(rng.choice([1, 2]))
    for _ in range(100):
        last = terms_of(cls)[-1].name
        is_special = wanted[-1] in ("indicator", "lipschitz-composition")
        if len(terms_of(cls)) == len(wanted) and (last == wanted[-1] or not is_special):
            break
        cls = random_class(rng)
    return cls, name, entry.method, dict(entry.params)


def _written_at_random(rng, cls, n):
    moves = _moves(rng, cls)
    repertoire = rng.sample(sorted(moves), min(len(moves), rng.choice([1, 2, 3])))
    style = rng.choice(["yields", "returns", "returns", "yields in place", "returns in place"])
    steps = []
    for k in range(n):
        options = rng.choices(repertoire, k=2 if k < 2 and rng.random() < 0.15 else 1)
        steps.append((options, rng.choice([0, 0, 0.3]), rng.choice([0, 0, 0, 0.5])))
    logs, weights = not is_operator(cls) and rng.random() < 0.1, rng.choice([None, [1, 3]])

    def iterates(f, x0, n, *, seed=0):
        x = previous = x0
        for options, momentum, averaging in steps[:n]:
            name = options[f.random(seed).choice(2, weights)] if options[1:] else options[0]
            y = moves[name](f, x + momentum * (x - previous) if momentum else x)
            previous, y = x, (1 - averaging) * y + averaging * x if averaging else y
            if "in place" in style:
                x += y - x
            else:
                x = y
            if logs:
                f.value(x)
            yield x

    def last(f, x0, n, *, seed=0):
        *_, x = x0, *iterates(f, x0, n, seed=seed)
        return x

    return f"{style} {steps}{', logging' * logs}", iterates if "yields" in style else last


def _moves(rng, cls, lengths=(0.1, 0.1, 0.5, 1, 1.5, 3)):
    """Functions from f and a point to the next point, by name. Lengths are in units of 1/L."""
    terms = terms_of(cls)
    least = sum(min(curvatures(term)[0], 0) for term in terms)
    size = sum(curvatures(term)[1] or 1 for term in terms)
    h = rng.choice(lengths) / size
    short = min(h, -0.5 / least) if least else h  # A proximal step must be.
    if isinstance(cls, pc.Nonexpansive):
        return {"apply": lambda T, x: T(x), "average": lambda T, x: (x + T(x)) / 2}
    if is_operator(cls):
        return _operator_moves(terms, h, 3 if isinstance(cls, pc.NegativelyComonotone) else short)

    def then_simple(f, x):
        return f.parts[-1].prox(x, short) if len(terms) > 1 else x

    def inexact_prox(f, x, with_subgradient):
        found = f.parts[-1].inexact_prox(x, short, with_subgradient=with_subgradient)
        f.require(found.gap, TOLERANCE, "the gap is small")
        return found.point

    def epsilon_subgradient(f, x):
        g, epsilon = f.parts[0].epsilon_subgradient(x)
        f.require(epsilon, TOLERANCE, "epsilon is small")
        return then_simple(f, x - h * g)

    def prox_then_gradient(f, x):
        y = f.prox(x, short)
        return y - h * f.parts[index].grad(y)

    def search_then_gradient(f, x):
        y = f.line_search(x, f.parts[0].grad(x))
        return y - h * f.parts[0].grad(y)

    def primal_dual(f, x):
        outer, K = f.parts[1].outer, f.parts[1].operator
        return f.parts[0].prox(x - h * K.adjoint(K(x) - outer.prox(K(x), 1)), short)

    if isinstance(terms[0], pc.Network):
        return _network_moves(h, then_simple)
    if isinstance(terms[-1], pc.LipschitzComposition):
        return {"primal-dual": primal_dual, "gradient": lambda f, x: x - h * f.grad(x)}
    index, noise = rng.randrange(len(terms)), {rng.choice(["absolute", "relative"]): 0.3}
    moves = {
        "gradient": lambda f, x: x - h * f.grad(x),
        "gradient, again": lambda f, x: x - h / 2 * f.grad(x) - h / 2 * f.grad(x),
        "two gradients": lambda f, x: x - h * f.grad(x - h * f.grad(x)),
        "forward-backward": lambda f, x: then_simple(f, x - h * f.parts[0].grad(x)),
        "one term": lambda f, x: x - h * f.parts[0].grad(x),
        "prox": lambda f, x: f.prox(x, short),
        "prox of a term": lambda f, x: f.parts[index].prox(x, short),
        "long prox": lambda f, x: f.parts[-1].prox(x, 8 * h),
        "prox, gradient": prox_then_gradient,
        "noise": lambda f, x: then_simple(f, x - h * f.parts[0].noisy_grad(x, **noise)),
        "unbiased noise": lambda f, x: then_simple(
            f, x - h * f.parts[0].stochastic_grad(x, variance=0.3, relative=index / 2)
        ),
        "compression": lambda f, x: then_simple(f, x - f.compressed(h * f.parts[0].grad(x), 0.25)),
        "block": lambda f, x: then_simple(f, x - h * f.parts[0].block_grad(x, index, 2)),
        "search": lambda f, x: f.line_search(x, f.parts[0].grad(x)),
        "search, gradient": search_then_gradient,
        "mirror": lambda f, x: f.mirror_step(x, h * f.parts[0].grad(x)),
        "inexact prox": lambda f, x: inexact_prox(f, x, False),
        "inexact prox with a subgradient": lambda f, x: inexact_prox(f, x, True),
        "epsilon-subgradient": epsilon_subgradient,
        "conjugate": lambda f, x: f.parts[0].point_with_gradient(f.parts[0].grad(x) / 2),
    }
    if isinstance(terms[0], SMOOTH_CONVEX):
        moves["model"] = lambda f, x: then_simple(
            f, x - h * f.parts[0].inexact_oracle(x, 0.1, terms[0].L)[1]
        )
    if isinstance(terms[-1], pc.Indicator) and len(terms) > 1:
        moves["project"] = lambda f, x: f.parts[1].project(x - h * f.parts[0].grad(x))
        moves["vertex"] = lambda f, x: (
            (f.parts[1].member(x) + f.parts[1].linear_minimizer(f.parts[0].grad(x))) / 2
        )
    return moves


def _network_moves(h, then_simple):
    def over_agents(rounds):
        def move(f, x):
            agents = f.parts[0].agents
            return then_simple(f, agents.mean(rounds(agents, agents.spread(x))))

        return move

    def local_steps(agents, stack):
        stack = stack - h * agents.grad(stack)
        return stack - h * agents.grad(stack)

    def gossip(agents, stack):
        stack = agents.mix(stack - h * agents.grad(stack))
        return agents.mix(stack) - h * agents.grad(stack)

    def estimates(agents, stack):
        stack = stack - h * agents.stochastic_grad(stack, variance=0.3, relative=0.25)
        return agents.mix(stack) - h * agents.grad(stack)

    def tracking(agents, stack):
        slopes = agents.grad(stack)
        stack = stack - h * slopes
        return agents.mix(stack) - h * (agents.mix(slopes) + agents.grad(stack) - slopes)

    return {
        "forward-backward": lambda f, x: then_simple(f, x - h * f.parts[0].grad(x)),
        "local steps": over_agents(local_steps),
        "gossip": over_agents(gossip),
        "tracking": over_agents(tracking),
        "agents' estimates": over_agents(estimates),
    }


def _operator_moves(terms, h, short):
    def backward_then_forward(A, x):
        y = A.parts[-1].resolvent(x, short)
        return y - h * A(y)

    moves = {
        "forward": lambda A, x: x - h * A(x),
        "extragradient": lambda A, x: x - h * A(x - h * A(x)),
        "unbiased noise": lambda A, x: x - h * A.stochastic_grad(x, variance=0.3),
        "resolvent": lambda A, x: A.parts[-1].resolvent(x, short),
        "forward-backward": lambda A, x: A.parts[-1].resolvent(x - h * A.parts[0](x), short),
        "backward-forward": backward_then_forward,
    }
    if isinstance(terms[0], LINEAR):
        moves["normal equations"] = lambda A, x: x - h * h * A.adjoint(A(x))
    return moves
