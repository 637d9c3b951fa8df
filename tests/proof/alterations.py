"""Altered files of rates, cycles and theorems, each with the reason that pepcert must give."""

import copy
import json
from pathlib import Path

FIXTURES = Path(__file__).parents[1] / "certificates"
DELETED = object()


def altered(name, changes=()):
    """A stored file with new values at some paths. An index past a list's end appends."""
    document = json.loads((FIXTURES / f"{name}.json").read_text())
    for path, value in dict(changes).items():
        *way, last = (int(key) if key.isdigit() else key for key in path.split("/"))
        node = document
        for key in way:
            node = node[key]
        if value is DELETED:
            del node[last]
        elif isinstance(node, list) and last >= len(node):
            node.append(copy.deepcopy(value))
        else:
            node[last] = copy.deepcopy(value)
    return document


def polynomial(terms):
    return [terms, {"": "1"}]


K, N, T0, U0, U1, U3 = (polynomial({s: "1"}) for s in ("k", "n", "t0", "u0", "u1", "u3"))
#: Positive wherever it is defined, which is not at k = 9.
POLE = [{"": "1"}, {"k^2": "1", "k": "-18", "": "81"}]
CONVEX = {"class": "convex", "constants": {}}
NO_REST = "the method does not rest at the solution"
NO_START = "a step needs a state that starts with x0, and a call of f"
NO_CLASS = "a bound for all steps needs one of"

STEPS = [
    ("rate", {"step/terms/0": {"class": "indicator", "constants": {}}}, NO_CLASS),
    ("theorem-sum", {"step/terms/0": {"class": "smooth", "constants": {"L": "1"}}}, NO_CLASS),
    ("rate", {"step/terms/0/constants/mu": "2"}, "mu must not exceed L"),
    ("rate", {"step/terms": [CONVEX] * 33}, "terms and hypotheses: 33 is past the limit"),
    ("rate", {"step/start/0": "2"}, NO_START),
    ("rate", {"step/next/1": {"s0": "1"}}, NO_START),
    ("rate", {"step/calls/0/term": None}, NO_START),
    ("rate", {"step/calls/0/term": 1}, "the index of a term is out of range"),
    (
        "rate",
        {"step/calls": [{"term": 0, "point": {"s0": "1"}}] * 16},
        "a step has more than 16 vectors and calls of f",
    ),
    ("theorem-gd", {"step/calls/0/point/g1": "1"}, "a step uses a gradient before it is taken"),
    ("rate-splitting", {"step/rest/g0": {}}, "a gradient rests at its term's slope"),
    ("rate-splitting", {"step/rest/s2": {}}, "the vector 's2' is used but not declared"),
    ("rate-splitting", {"step/rest/s1": {"slope1": "1"}}, "'slope1' is used but not declared"),
    ("rate-splitting", {"step/rest": DELETED}, NO_REST),
    ("rate", {"step/next/0/s0": "0.5"}, NO_REST),
    ("rate", {"step/calls/0/point/s0": "0.5"}, NO_REST),
    ("theorem-gd", {"step/next/0/s0": "0.5"}, NO_REST),
    ("theorem-noise", {"step/hypotheses/0/0/1/s0": "1"}, NO_REST),
    ("theorem-noise", {"step/rest": {"g1": {"x*": "1"}}}, NO_REST),
    ("theorem-sum", {"step/next/0/g0": "-2"}, NO_REST),
    ("theorem-gd", {"initial": {"duality-gap": "1"}}, "unknown initial condition 'duality-gap'"),
    ("theorem-gd", {"metric": {"state2": "1"}}, "unknown metric 'state2'"),
    ("theorem-resting", {"metric": {"bregman-gap": "1"}}, "unknown metric 'bregman-gap'"),
    ("theorem-gd", {"step/next/0/g0": "-1.001"}, "the step lacks a call that its gap needs"),
    ("theorem-resting", {"metric": {"gap": "1"}}, "the step lacks a call that its gap needs"),
    ("theorem-residual", {"metric": {"gap": "1"}}, "an operator has no values, so no gap"),
    ("theorem-residual", {"initial": {"gap": "1"}}, "an operator has no values, so no gap"),
]

NO_RANGE = "a rate must lie in [0, 1), and its constant must be positive"
NOT_PROVED = "the multipliers do not prove the Lyapunov function's"
RATES = [
    ("rate", {"format": "pepcert-rate/3"}, "unknown format 'pepcert-rate/3'; a rate has"),
    ("rate", {"lower": "0.5"}, "a Lyapunov function proves no lower bound"),
    ("rate-gap", {"metric": "state2"}, "unknown metric of a rate 'state2'"),
    ("rate-gap", {"delay": 2}, "the index of the delay is out of range"),
    ("rate", {"step/output": {"s0": "1"}}, "the output of a stationary step is its state's first"),
    (
        "rate",
        {"format": "pepcert-rate/2", "metric": "distance2", "delay": 0},
        "this step is written in the format 'pepcert-rate/1'",
    ),
    (
        "rate-splitting",
        {"format": "pepcert-rate/1", "metric": DELETED, "delay": DELETED},
        "this step is written in the format 'pepcert-rate/2'",
    ),
    ("rate", {"lyapunov/window": 0}, "the window must be positive"),
    ("rate", {"lyapunov/window": 5}, "the index of the window is out of range"),
    ("rate", {"lyapunov/window": 2}, "a matrix should have 3 entries"),
    ("rate", {"lyapunov/values": []}, "the weights of the values should have 1 entries"),
    (
        "rate-splitting",
        {"metric": "gap", "delay": 1},
        "a state that does not rest at x* has a rate for its distance only",
    ),
    ("rate-gap", {"delay": 0}, "a gap or a gradient is measured after the step"),
    ("rate", {"upper": "1"}, NO_RANGE),
    # The proofs see only the squares of these two.
    ("rate", {"upper": "-0.900023964"}, NO_RANGE),
    ("rate", {"constant": "-1.011"}, NO_RANGE),
    ("rate-gap", {"constant": "0.99"}, "the bound fails at k = 0, since its constant is below 1"),
    ("rate", {"constant": "1.01"}, f"{NOT_PROVED} start"),
    ("rate-gap", {"constant": "1.05"}, f"{NOT_PROVED} start"),
    ("rate", {"upper": "0.89"}, "the function values do not cancel"),
    ("rate-splitting", {"upper": "0.9"}, "is not shown to be a sum of squares"),
    ("rate", {"multipliers/dominance/conditions": []}, "the function values do not cancel"),
    ("rate-feedback", {"multipliers/decrease/constraints/0": "-1"}, "a multiplier is negative"),
    ("rate-quadratic", {"multipliers/start/eigenvalues": ["0.5"]}, "a proof by eigenvalues needs"),
]

NO_CYCLE = "the cycle starts at the solution, or does not move"
ONLY_ONE = "a cycle shows that no rate is below 1, and nothing else"
#: With the step 2, x^2/2 takes 1 to -1 and back. The changes below start from that.
FLIP = {
    "format": "pepcert-cycle/1",
    "step/hypotheses": DELETED,
    "step/calls/1": DELETED,
    "step/next/0": {"s0": "1", "g0": "-2"},
    "witness/vectors": {"s0_0": ["1"], "g0_0": ["1"], "g0_1": ["-1"]},
    "witness/values": ["0", "1/2", "1/2"],
}
AT_REST = {
    "witness/values": ["0"] * 3,
    "witness/vectors/g0_0/0": "0",
    "witness/vectors/g0_1/0": "0",
}
NO_MEMBER, TOO_SLOW = "a linear map is not in its class", "the output does not grow that fast"
DIVERGENCES = [
    ("divergence", {"format": "pepcert-divergence/2"}, "a divergence has the format"),
    ("divergence", {"upper": "2"}, "a divergence has the format"),
    ("divergence", {"step/output": {"s1": "1"}}, "a divergence has the format"),
    ("divergence", {"maps/0/1": "0.995"}, NO_MEMBER),
    ("divergence", {"maps/0/0": "0.09"}, NO_MEMBER),
    ("divergence", {"step/terms/0/class": "quadratic"}, NO_MEMBER),
    (
        "divergence",
        {"step/terms/0": {"class": "cocoercive", "constants": {"beta": "1"}}},
        NO_MEMBER,
    ),
    ("divergence-feedback", {"step/terms/0": CONVEX, "maps/0/0": "-1"}, NO_MEMBER),
    ("divergence", {"lower": "1"}, "a growth must exceed 1"),
    ("divergence", {"lower": "1.2317"}, TOO_SLOW),
    ("divergence-feedback", {"lower": "2.000001"}, TOO_SLOW),
    # The step is as unstable as before, but this state does not excite that.
    ("divergence-feedback", {"first/1": {"x0": "-2"}}, TOO_SLOW),
    ("divergence-feedback", {"free/0": {"g1": "1"}}, "a free vector is chosen from later ones"),
    ("divergence-feedback", {"free/0": {"g0": "1"}}, "a hypothesis fails on these maps"),
    ("divergence-feedback", {"step/calls/0/point/g0": "1"}, "a proximal step is not defined"),
]
CYCLES = [
    ("cycle", {"lower": "2"}, ONLY_ONE),
    ("cycle", {"upper": "1"}, ONLY_ONE),
    ("cycle", {"period": 0}, "the period must be positive"),
    ("cycle", {"period": 65}, "the index of the period is out of range"),
    (
        "cycle",
        {"format": "pepcert-cycle/2"},
        "this step is written in the format 'pepcert-cycle/1'",
    ),
    (
        "cycle",
        {"step/terms/0/class": "lipschitz-strongly-monotone", "witness/values": []},
        "the conditions are only necessary, so they show no cycle",
    ),
    ("cycle-noise", FLIP | AT_REST, NO_CYCLE),
    ("cycle-noise", FLIP | AT_REST | {"witness/vectors/s0_0/0": "0"}, NO_CYCLE),
    (
        "cycle-noise",
        FLIP | {"step/terms/0/constants/L": "0.99"},
        "breaks the condition 'interpolation'",
    ),
    ("cycle-noise", FLIP | {"witness/vectors/g0_1/0": "-0.9"}, "breaks an equality"),
    ("cycle-noise", {"step/hypotheses/0/0/0": "0.1"}, "breaks assumption 1"),
]

NO_WEIGHTS = "a quantity needs weights, and they must be positive"
THEOREM_FILES = [
    ("theorem-gd", {"format": "pepcert-theorem/0"}, "unknown format 'pepcert-theorem/0'; a theo"),
    ("theorem-gd", {"lower": "0"}, "the file has an unknown key 'lower'"),
    ("theorem-gd", {"names": []}, "names should have 1 entries"),
    ("theorem-gd", {"numbers": [["t", "1", "1", "1"]] * 3}, "numbers of the state: 3 is past"),
    ("theorem-gd", {"roots": [["u", "0", "1", "1"]] * 4}, "roots in a step: 4 is past the limit"),
    ("theorem-gd", {"over": "worst"}, "unknown value of over 'worst'"),
    ("theorem-gd", {"metric": {}}, NO_WEIGHTS),
    ("theorem-gd", {"initial/gap": "0"}, NO_WEIGHTS),
    ("theorem-gd", {"scale": [{"": "1"}, {"n": "0"}]}, "a formula divides by zero"),
    ("theorem-gd", {"scale": polynomial({"n^-1": "1"})}, "'n^-1' is no power of a symbol"),
    ("theorem-gd", {"scale": polynomial({"n^21 k^20": "1"})}, "the degree of a formula: 41 is"),
    (
        "theorem-gd",
        {"proof_of_step/conditions/9": ["f", "interpolation", [0, 1], "0"]},
        "an inequality has two multipliers",
    ),
    ("theorem-noise", {"proof_of_end/constraints/9": [0, "0"]}, "an inequality has two multipli"),
    ("theorem-gd", {"proof_of_end/constraints/9": [0, "0"]}, "a constraint is out of range"),
    # A shared call has no name, and only a start from x_0 has x0.
    ("theorem-gd", {"proof_of_step/squares/9": ["0", {"g0_1": "1"}]}, "'g0_1' is used but not"),
    ("theorem-resting", {"proof_of_start/squares/9": ["0", {"x0": "1"}]}, "'x0' is used but not"),
]

ILL_ROOT = "a root must be given by polynomials in the symbols before it"
LOW_ROOT = "is not shown to be real and above its floor"
UNDEFINED_STEP = "a coefficient of the step is not shown to be defined for every k"
NEEDS_STATE2 = "x0 does not tell how far the state is from rest; measure state2"
QUESTIONS = [
    ("theorem-counted", {"numbers/0/3": N}, "the floor of t must be a polynomial in k"),
    ("theorem-counted", {"numbers/0/3": POLE}, "the floor of t must be a polynomial in k"),
    (
        "theorem-ogm",
        {"numbers/0/2": [{"u0^2": "1"}, {"t0": "1"}]},
        "beside a root, the next theta must be a polynomial",
    ),
    ("theorem-ogm", {"roots/0/1": U0}, ILL_ROOT),
    ("theorem-ogm", {"roots/0/3": U1}, ILL_ROOT),
    ("theorem-ogm", {"roots/0/2": [{"": "1"}, {"t0": "1"}]}, ILL_ROOT),
    ("theorem-ogm", {"roots/0/3": polynomial({"t0": "1", "": "1"})}, f"root theta {LOW_ROOT}"),
    # With u^2 = -1, every identity would hold.
    ("theorem-gd", {"roots/0": ["i", "0", "-1", "0"]}, f"the root i {LOW_ROOT}"),
    ("theorem-counted", {"numbers/0/1": "0.5"}, "t is not shown to stay above its floor"),
    ("theorem-counted", {"numbers/0/2": T0}, "t is not shown to stay above its floor"),
    ("theorem-ogm", {"numbers/0/3/0/k": "1"}, "theta is not shown to stay above its floor"),
    ("theorem-gd", {"step/next/0/g0": POLE}, UNDEFINED_STEP),
    ("theorem-gd", {"step/next/0/g0": T0}, UNDEFINED_STEP),
    ("theorem-noise", {"step/hypotheses/0/0/0": POLE}, UNDEFINED_STEP),
    ("theorem-ogm", {"step/output/g0": U3}, UNDEFINED_STEP),
    ("theorem-resting", {"initial": {"distance2": "1"}}, NEEDS_STATE2),
    ("theorem-resting", {"initial/distance2": "1"}, NEEDS_STATE2),
    ("theorem-gd", {"initial/state2": "1"}, "state2 cannot be added to another initial quantity"),
    ("theorem-linear", {"step/output": {"s0": "0.5"}}, "the output does not rest at x*"),
]

ON_A_STEP = "the scale, the weight or the bound depends on a step"
NO_BOUND = "the stated bound is not shown to follow from the potential"
NO_INEQUALITY = "is no inequality at the samples given"
NEGATIVE = "is not shown to be nonnegative"
#: With no potential, every identity holds for the scale 0 and the weight 0.
EMPTY = {"potential": {"values": {}, "products": []}, "scale": "0", "weight": "0"} | {
    f"proof_of_{part}": {"conditions": [], "constraints": [], "squares": []}
    for part in ("start", "step", "end")
}
PROOFS = [
    ("theorem-gd", {"potential/values/f0": POLE}, "the potential is not shown to be defined"),
    ("theorem-ogm", {"potential/products/0/1/s0": U3}, "the potential is not shown to be defined"),
    ("theorem-gd", {"scale": K}, ON_A_STEP),
    ("theorem-counted", {"scale": T0}, ON_A_STEP),
    ("theorem-gd", {"weight": polynomial({"k": "4", "": "6"})}, ON_A_STEP),
    ("theorem-gd", {"bound": [{"": "1"}, {"k": "4", "": "6"}]}, ON_A_STEP),
    (
        "theorem-best",
        {"proof_of_end/conditions/9": ["f", "global-minimum", [0, 1], "0"]},
        f"'global-minimum' {NO_INEQUALITY}",
    ),
    (
        "theorem-gd",
        EMPTY
        | {
            "step/terms/0/class": "quadratic",
            "proof_of_start/conditions/0": ["f", "spectrum", [1, 2, 0], "0"],
        },
        f"'spectrum' {NO_INEQUALITY}",
    ),
    ("theorem-gd", {"proof_of_step/conditions/0/3": "-1"}, f"a weight at the step {NEGATIVE}"),
    ("theorem-best", {"proof_of_start/constraints/0/1": "-1"}, f"a weight at the start {NEGATIVE}"),
    ("theorem-gd", {"proof_of_end/squares/9": ["-1", {}]}, f"a weight at the end {NEGATIVE}"),
    ("theorem-gd", {"proof_of_end/squares/9": [POLE, {}]}, f"a weight at the end {NEGATIVE}"),
    ("theorem-gd", {"proof_of_end/squares/9": [N, {}]}, f"a weight at the end {NEGATIVE}"),
    (
        "theorem-gd",
        {"proof_of_step/squares/9": [polynomial({"n": "1", "k": "-1", "": "-3"}), {}]},
        f"a weight at the step {NEGATIVE}",
    ),
    (
        "theorem-gd",
        {"proof_of_step/squares/9": ["0", {"s0_0": POLE}]},
        "a square at the step is not shown to be defined",
    ),
    ("theorem-gd", {"scale": "0.999"}, "the identity at the start"),
    ("theorem-ogm", {"numbers/0/1": "2"}, "the identity at the start"),
    ("theorem-gd", {"factor": "0.999"}, "the identity at the start"),
    ("theorem-gd", {"potential/products/0/0": "1.001"}, "the identity at the start"),
    ("theorem-gd", {"step/terms/0/constants/L": "1.001"}, "the identity at the step"),
    (
        "theorem-gd",
        {"step/terms/0": {"class": "smooth", "constants": {"L": "1"}}},
        "the identity at the step",
    ),
    ("theorem-gd", {"proof_of_step/conditions/0": DELETED}, "the identity at the step"),
    ("theorem-ogm", {"roots/0/2/0/t0^2": "2"}, "the identity at the step"),
    ("theorem-ogm", {"step/next/1/g0": "-1.001"}, "the identity at the step"),
    ("theorem-noise", {"step/hypotheses/0/0/0": "1"}, "the identity at the step"),
    ("theorem-gd", {"weight/0/": "3"}, "the identity at the end"),
    ("theorem-gd", {"metric": {"distance2": "1"}}, "the identity at the end"),
    ("theorem-gd", {"over": "mean"}, "the identity at the end"),
    ("theorem-gd", {"bound": [{"": "0.999"}, {"n": "4", "": "2"}]}, NO_BOUND),
    ("theorem-gd", {"bound": [{"": "1"}, {"n": "4", "": "2", "n^2": "1e-9"}]}, NO_BOUND),
    # That would be right if t0 were the number after n steps.
    ("theorem-counted", {"bound": [{"": "1"}, {"t0^2": "1", "t0": "2", "": "1"}]}, NO_BOUND),
    ("theorem-gd", {"initial_bound": "1.001"}, NO_BOUND),
    ("theorem-gd", {"initial_bound": "0"}, NO_BOUND),
    ("theorem-gd", EMPTY | {"bound": "0"}, NO_BOUND),
    (
        "theorem-linear",
        EMPTY | {"bound": "0", "weight": "-1", "proof_of_end/squares/0": ["1", {"s0_1": "1"}]},
        NO_BOUND,
    ),
]

P0, P1, P2, C0, C2 = (polynomial({s: "1"}) for s in ("p0", "p1", "p2", "c0", "c2"))
ONE_AND_K = polynomial({"": "1", "k": "1"})
ILL_END = "is not shown to be defined by earlier ones"
OUT_OF_CLASS = "are not shown to be in range"
POSITIVE = ["a", "0", False, None, False]


def second_term(cls, **constants):
    return {"terms/1": {"name": "h", "class": cls, "constants": constants}}


RANGES = [
    # Gradient descent does not contract by 1 - h mu with every h up to 2/L.
    ("theorem-ranges", {"parameters/2/3": [{"": "2"}, {"p0": "1"}]}, f"at the start {NEGATIVE}"),
    ("theorem-ranges", {"parameters/2/3/0/": "2.000001"}, f"at the start {NEGATIVE}"),
    ("theorem-ranges", {"parameters/2/1": "-1e-9"}, f"at the start {NEGATIVE}"),
    ("theorem-ranges", {"parameters/2": ["h", "0", False, None, False]}, NEGATIVE),
    ("theorem-choices", {"choices/0/1": "-1e-9"}, "H is not shown to stay above its floor"),
    # An open end is made closed.
    ("theorem-ranges", {"parameters/1/4": True}, OUT_OF_CLASS),
    ("theorem-ranges", {"parameters/3/2": True}, NO_BOUND),
    ("theorem-adjoint", {"parameters/0/2": True}, UNDEFINED_STEP),
    ("theorem-branches", {"parameters/0/2": True}, "the potential is not shown to be defined"),
    ("theorem-choices", {"choices/0/2": True}, NO_BOUND),
    ("theorem-ranges", {"parameters/0/4": True}, "the range of L includes an end that it does not"),
    ("theorem-ranges", {"parameters/0/2": 0}, "whether an end is included should be of type bool"),
    ("theorem-ranges", {"parameters/1/3": P2}, f"an end of mu {ILL_END}"),
    ("theorem-ranges", {"parameters/1/3": P1}, f"an end of mu {ILL_END}"),
    ("theorem-ranges", {"parameters/3/3": ONE_AND_K}, f"an end of R {ILL_END}"),
    ("theorem-ranges", {"parameters/3/3": N}, f"an end of R {ILL_END}"),
    ("theorem-ranges", {"parameters/3/3": [{"": "1"}, {"p1": "1"}]}, f"an end of R {ILL_END}"),
    ("theorem-choices", {"choices/1": ["a", "0", False, C0, False]}, f"an end of a {ILL_END}"),
    ("theorem-ranges", {"parameters": [POSITIVE] * 9}, "parameters: 9 is past the limit"),
    ("theorem-ranges", {"choices": [POSITIVE] * 3}, "choices: 3 is past the limit"),
    ("theorem-gd", {"scale": [{"p0": "1"}, {"p0": "1"}]}, "parameters and choices need the format"),
    ("theorem-gd", {"proof_of_end/squares/9": [polynomial({"k c1": "0"}), {}]}, "need the format"),
    ("theorem-gd", {"potential/constant": "0"}, "the potential has an unknown key 'constant'"),
    ("theorem-gd", {"factor": polynomial({"": "1"})}, "a number should be of type str"),
    ("theorem-gd", {"step/calls/0/gradient": None}, "a call has an unknown key 'gradient'"),
    ("theorem-gd", {"format": "pepcert-theorem/2"}, "the file lacks the key 'parameters'"),
    ("theorem-ends", {"format": "pepcert-theorem/1"}, "the file has an unknown key"),
    # A test of its sign, with these floors, would divide by zero.
    (
        "theorem-choices",
        {"roots/0": ["u", "0", "1", [{"": "1"}, {"t0": "1"}]]}
        | {"numbers/0/3": [{"t0 u0": "-1"}, {"u0": "1", "": "1"}]},
        "the floor of H must be",
    ),
    ("theorem-choices", {"numbers/0/3": C0}, "the floor of H must be"),
    ("theorem-ends", {"roots/0/2": [{"": "1"}, {"k": "1"}]}, ILL_ROOT),
    ("theorem-ends", {"roots/0/3": "1"}, f"the root h {LOW_ROOT}"),
    ("theorem-choices", {"numbers/1/2": C2}, "Q is not shown to stay above its floor"),
]
CONSTANTS = [
    ("theorem-ranges", {"terms/0/constants/L/0/p0": "1.001"}, "the identity at the start"),
    ("theorem-ranges", {"terms/0/constants/mu/0/p1": "0.999"}, "the identity at the start"),
    ("theorem-branches", {"terms/0/constants/L": "1.001"}, "the identity at the start"),
    ("theorem-adjoint", {"terms/0/constants/L/0/p0": "2"}, "the identity at the start"),
    ("theorem-choices", {"step/hypotheses/0/constant/0/p0^2": "2"}, "the identity at the start"),
    ("theorem-ranges", {"terms/0/constants/mu": DELETED}, "a constant of the class"),
    ("theorem-ranges", {"terms/0/constants/D": P0}, "has no constant 'D'"),
    ("theorem-ranges", {"terms/0/constants/L": "0"}, OUT_OF_CLASS),
    ("theorem-ranges", {"terms/0/constants/mu/0/p1": "2"}, OUT_OF_CLASS),
    ("theorem-ranges", {"terms/0/constants/mu/0/p1": "-1"}, OUT_OF_CLASS),
    ("theorem-ranges", second_term("lipschitz", L=ONE_AND_K), OUT_OF_CLASS),
    ("theorem-ranges", second_term("lipschitz", L=N), OUT_OF_CLASS),
    ("theorem-choices", second_term("lipschitz", L=C0), OUT_OF_CLASS),
    ("theorem-ranges", second_term("cocoercive", beta=P1), OUT_OF_CLASS),
    ("theorem-ranges", second_term("nonexpansive", L=P0), OUT_OF_CLASS),
    ("theorem-ranges", second_term("smooth", mu=P0, L=P0), OUT_OF_CLASS),
    ("theorem-ranges", second_term("cocoercive-strongly-monotone", mu=P1, beta="1"), OUT_OF_CLASS),
    ("theorem-ranges", second_term("smooth-lojasiewicz", mu=P1, L=P0), OUT_OF_CLASS),
    ("theorem-ranges", second_term("smooth-lojasiewicz", mu=P0, L=P0, alpha="0.1"), OUT_OF_CLASS),
    ("theorem-ranges", {"terms": [{"name": "f", **CONVEX}] * 65}, "terms: 65 is past the limit"),
]

ILL_SHARES = "the probabilities of a step must be positive, and sum to 1"
NO_NEXT = "a step must have a state, and give each vector of it its next value"
TOO_EARLY = "a step uses a gradient before it is taken"
UNDEFINED_FRAME = "the opening or a quantity is not shown to be defined"
NO_BRANCHES = "branches cannot go with an opening, a best output or a last point"
STAYING = [{"s0": "1"}, {"s1": "1"}]


def shares(first, second):
    return {"step/branches/0/probability": first, "step/branches/1/probability": second}


ABSOLUTE_STEPS = [
    ("theorem-branches", shares("1/2", "1/2"), "the identity at the step"),
    ("theorem-branches", shares("1/3", "1/3"), ILL_SHARES),
    ("theorem-branches", shares("-1", "2"), ILL_SHARES),
    ("theorem-branches", shares("0", "1"), ILL_SHARES),
    ("theorem-branches", {"step/branches": []}, NO_NEXT),
    ("theorem-branches", {"step/branches/1/next/1": DELETED}, NO_NEXT),
    ("theorem-ranges", {"opening/next/2": {}}, NO_NEXT),
    ("theorem-adjoint", {"names": [], "opening/next": []}, NO_NEXT),
    ("theorem-branches", {"step/next": STAYING}, "a step has an unknown key 'next'"),
    (
        "theorem-branches",
        {"step/branches": [{"probability": "1/17", "next": STAYING}] * 17},
        "outcomes of a step: 17 is past the limit",
    ),
    (
        "theorem-ranges",
        {"opening/calls": [{"term": None, "point": {}}] * 63},
        "vectors of a step: 65 is past the limit",
    ),
    ("theorem-ranges", {"step/equalities": [{}] * 401}, "equalities: 401 is past the limit"),
    ("theorem-ends", {"step/calls/0/gradient/g0": "0"}, TOO_EARLY),
    ("theorem-ends", {"step/calls/0/point/g0": "0"}, TOO_EARLY),
    ("theorem-ranges", {"step/calls/1/adjoint": True}, "only a linear operator has an adjoint"),
    ("theorem-branches", {"step/calls/2/adjoint": True}, "only a linear operator has an adjoint"),
    ("theorem-branches", {"step/calls/2/gradient": None}, "a call with no term cannot be at a"),
    ("theorem-ranges", {"step/next/0/g1": C0}, UNDEFINED_STEP),
    ("theorem-choices", {"step/next/0/g1": C2}, UNDEFINED_STEP),
    ("theorem-ends", {"step/calls/0/gradient/s2": POLE}, UNDEFINED_STEP),
    ("theorem-branches", {"step/branches/1/next/0/g2": POLE}, UNDEFINED_STEP),
    ("theorem-branches", {"step/equalities/0/constant": POLE}, UNDEFINED_STEP),
    ("theorem-ranges", {"opening/next/0/s0": ONE_AND_K}, UNDEFINED_FRAME),
    ("theorem-choices", {"initial/constant": C0}, UNDEFINED_FRAME),
    ("theorem-choices", {"first_metric/constant": T0}, UNDEFINED_FRAME),
    ("theorem-ends", {"initial/constant": U0}, UNDEFINED_FRAME),
    ("theorem-ends", {"metric/constant": POLE}, UNDEFINED_FRAME),
    ("theorem-ends", {"ends/s2": {"s0": POLE}}, UNDEFINED_FRAME),
    ("theorem-ends", {"ends/g0": {}}, "the vector 'g0' is used but not declared"),
    ("theorem-ends", {"metric/values": {"metric": "1"}}, "'metric' is used but not declared"),
    ("theorem-branches", {"over": "best"}, NO_BRANCHES),
    ("theorem-branches", {"ends/s1": {"s0": "1"}}, NO_BRANCHES),
    (
        "theorem-branches",
        {"opening": {"calls": [], "branches": [{"probability": "1", "next": STAYING}]}},
        NO_BRANCHES,
    ),
]
ABSOLUTE_PROOFS = [
    # The bound or the floor is lowered.
    ("theorem-ranges", {"bound/0/p3^2": "0.999"}, NO_BOUND),
    ("theorem-ranges", {"floor": "-1e-9"}, NO_BOUND),
    ("theorem-choices", {"floor/0/c0^2 p0^2": "0.499"}, NO_BOUND),
    ("theorem-branches", {"floor/0/p1": "-1.999"}, NO_BOUND),
    ("theorem-ends", {"bound/1/": "1"}, NO_BOUND),
    # Only with the factor 1 can the one make up for the other.
    ("theorem-branches", {"bound": "1", "floor": "0"}, NO_BOUND),
    ("theorem-ranges", {"factor/0/p1 p2": "-2.001"}, "the identity at the start"),
    ("theorem-branches", {"offset": "0"}, "the identity at the start"),
    ("theorem-branches", {"extra": "0"}, "the identity at the end"),
    ("theorem-branches", {"potential/constant": DELETED}, "the identity at the start"),
    ("theorem-choices", {"offset": C0}, ON_A_STEP),
    ("theorem-choices", {"scale": T0}, ON_A_STEP),
    ("theorem-choices", {"extra": K}, ON_A_STEP),
    ("theorem-choices", {"floor": K}, ON_A_STEP),
    ("theorem-ends", {"roots/1": ["v", "0", K, "0"], "offset": U1}, ON_A_STEP),
    ("theorem-choices", {"floor": C2}, NO_BOUND),
    ("theorem-adjoint", {"initial_bound": [{"": "1"}, {"k": "1", "": "1"}]}, NO_BOUND),
    ("theorem-adjoint", {"initial_bound": [{"": "1"}, {"n": "1"}]}, NO_BOUND),
    *(
        ("theorem-ranges", EMPTY | {"metric": {}, "weight": "1", "factor": factor}, NO_BOUND)
        for factor in ("-1", ONE_AND_K, N)
    ),
    # The next step has its own choice, and a steady root has no second symbol.
    ("theorem-choices", {"proof_of_step/conditions/0/3/0": {"c0": "2"}}, "the identity at the st"),
    ("theorem-ends", {"proof_of_step/squares/9": [U3, {}]}, f"at the step {NEGATIVE}"),
    ("theorem-choices", {"proof_of_end/squares/9": [C2, {}]}, f"at the end {NEGATIVE}"),
    ("theorem-ends", {"ends": {}}, "the identity at the end"),
    ("theorem-ends", {"ends/s1": {"s0": "1"}}, "the identity at the end"),
    ("theorem-ranges", {"step/calls/0/gradient": DELETED}, "the identity at the start"),
    ("theorem-adjoint", {"step/calls/1/adjoint": False}, f"'adjoint' {NO_INEQUALITY}"),
    ("theorem-adjoint", {"proof_of_start/conditions/1/1": "norm"}, f"'norm' {NO_INEQUALITY}"),
    ("theorem-adjoint", {"proof_of_end/conditions/0": ["A", "norm", [0, 0], "-1"]}, NEGATIVE),
    ("theorem-adjoint", {"proof_of_end/conditions/0": ["A", "adjoint", [0, 1], POLE]}, NEGATIVE),
    ("theorem-adjoint", {"proof_of_end/constraints/0": [0, "-1"]}, f"at the end {NEGATIVE}"),
    # The mean of a metric that is stated outright is not known to be at least 0.
    ("theorem-adjoint", {"proof_of_end/constraints/0": [1, "0"]}, "a constraint is out of range"),
    (
        "theorem-branches",
        {"step/equalities": DELETED, "step/hypotheses": [{"constant": P1}]},
        f"a weight at the start {NEGATIVE}",
    ),
    # A zero gradient does not make a minimizer.
    (
        "theorem-ranges",
        {
            "terms/0": {"name": "f", "class": "smooth", "constants": {"L": P0}},
            "step/calls/0/gradient": {},
            "proof_of_start/conditions/0": ["f", "global-minimum", [1, 0], "0"],
        },
        f"'global-minimum' {NO_INEQUALITY}",
    ),
]

ALTERATIONS = [*STEPS, *RATES, *CYCLES, *DIVERGENCES, *THEOREM_FILES, *QUESTIONS, *PROOFS]
ALTERATIONS += [*RANGES, *CONSTANTS, *ABSOLUTE_STEPS, *ABSOLUTE_PROOFS]
