"""The catalogue. Each method is an ordinary function of (f, x0, n), as a user's own would be.

`CATALOGUE` has them by their command-line names, which are their own with hyphens.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from types import MappingProxyType
from typing import Any

from .composite import (
    fgm_composite as fgm_composite,
    fgm_projected as fgm_projected,
    fista as fista,
    frank_wolfe as frank_wolfe,
    holder_constant as holder_constant,
    optista as optista,
    pogm as pogm,
    projected_gradient as projected_gradient,
    proximal_gradient as proximal_gradient,
    similar_triangles as similar_triangles,
)
from .decentralized import (
    decentralized_gd as decentralized_gd,
    extra as extra,
    gradient_tracking as gradient_tracking,
)
from .fast_gradient import (
    fgm as fgm,
    fgm_strongly_convex as fgm_strongly_convex,
    linear_coupling as linear_coupling,
    linear_coupling_line_search as linear_coupling_line_search,
    nesterov as nesterov,
)
from .gradient_descent import gd as gd, silver_steps as silver_steps
from .line_search import (
    conjugate_gradients as conjugate_gradients,
    greedy as greedy,
    ogm_line_search as ogm_line_search,
    steepest_descent as steepest_descent,
)
from .mirror import bregman_gradient as bregman_gradient, mirror_descent as mirror_descent
from .momentum import (
    chebyshev as chebyshev,
    heavy_ball as heavy_ball,
    heavy_ball_averaged as heavy_ball_averaged,
    nesterov_strongly_convex as nesterov_strongly_convex,
    triple_momentum as triple_momentum,
)
from .monteiro_svaiter_methods import (
    monteiro_svaiter as monteiro_svaiter,
    monteiro_svaiter_adaptive as monteiro_svaiter_adaptive,
    monteiro_svaiter_lazy as monteiro_svaiter_lazy,
    monteiro_svaiter_newton as monteiro_svaiter_newton,
    tensor as tensor,
    tensor_restarted as tensor_restarted,
)
from .nonsmooth import (
    adagrad_norm as adagrad_norm,
    dual_averaging as dual_averaging,
    polyak_step as polyak_step,
    subgradient as subgradient,
    subgradient_normalized as subgradient_normalized,
    subgradient_strongly_convex as subgradient_strongly_convex,
)
from .operators import (
    descent_ascent as descent_ascent,
    extra_anchored_gradient as extra_anchored_gradient,
    extragradient as extragradient,
    fast_extragradient as fast_extragradient,
    forward_backward_forward as forward_backward_forward,
    halpern as halpern,
    mirror_prox as mirror_prox,
    mirror_prox_restarted as mirror_prox_restarted,
    optimistic_gradient as optimistic_gradient,
    universal_mirror_prox as universal_mirror_prox,
)
from .optimized import item as item, ogm as ogm, ogm_g as ogm_g
from .proximal import (
    admm as admm,
    chambolle_pock as chambolle_pock,
    douglas_rachford as douglas_rachford,
    proximal_point as proximal_point,
    proximal_weakly_convex as proximal_weakly_convex,
)
from .reductions import (
    augmented_lagrangian as augmented_lagrangian,
    dual_gradient as dual_gradient,
    sliding as sliding,
    smoothing as smoothing,
)
from .stochastic import (
    coordinate_accelerated as coordinate_accelerated,
    coordinate_descent as coordinate_descent,
    error_feedback as error_feedback,
    sgd as sgd,
    stochastic_gradient as stochastic_gradient,
    svrg as svrg,
)
from .tensor_methods import (
    cubic_newton as cubic_newton,
    tensor_accelerated as tensor_accelerated,
    tensor_plain as tensor_plain,
)
from .universal import (
    adaptive_fgm as adaptive_fgm,
    universal_fgm as universal_fgm,
    universal_gd as universal_gd,
)
from .wrappers import (
    averaged as averaged,
    catalyst as catalyst,
    chained as chained,
    noisy as noisy,
    regularized as regularized,
    restarted as restarted,
)

_SUPPORTS = {
    "fixed": "worst case",
    "inexact": "worst case over inexact steps",
    "relaxed": "upper bound",
    "stochastic": "expected worst case",
    "noisy": "upper bound in expectation",
    "adaptive": "bound for each run",
}


@dataclass(frozen=True)
class Entry:
    """A method of the catalogue, with the question that is usually asked of it."""

    method: Callable[..., Any]
    summary: str
    #: The name of the class that the command line uses unless told otherwise.
    function_class: str = "smooth-strongly-convex"
    #: "fixed": its steps are known in advance, and a run attains its worst case.
    #: "inexact": the same, but the worst case is over all admissible errors or inner points too.
    #: "relaxed": a step or the class is known by necessary conditions, so there is no lower bound.
    #: "stochastic": the bounds are on the expectation, for a few steps.
    #: "noisy": the bounds are on the expectation over unbiased noise, and are relaxed.
    #: "adaptive": its steps depend on the function, so only its runs are certified.
    kind: str = "fixed"
    _: KW_ONLY
    #: What `pepcert certify` assumes unless told otherwise; None for the class's usual metric.
    metric: str | None = None
    initial: str = "distance2"
    constants: Mapping[str, Any] = field(default_factory=dict)
    params: Mapping[str, Any] = field(default_factory=dict)

    @property
    def supports(self) -> str:
        """What can be certified. Every entry can be run."""
        varies = getattr(self.method, "_varies", None)
        return (
            _SUPPORTS[self.kind] + ", theorem" * (varies is not None) + ", rate" * (varies is False)
        )


_SMOOTH = "smooth-strongly-convex"
_COMPOSITE = f"{_SMOOTH}+convex"
_CONSTRAINED = f"{_SMOOTH}+indicator"
_FINITE_SUM = f"{_SMOOTH}+smooth-convex"
_OPERATOR = "lipschitz-strongly-monotone"
_SADDLE = "convex-concave"
_NETWORK = MappingProxyType({"spectrum": ("-1/2", "1/2"), "heterogeneity": 1})

_ENTRIES = (
    Entry(gd, "Gradient descent: a constant step, a schedule or silver steps"),
    Entry(heavy_ball, "Polyak's heavy ball"),
    Entry(heavy_ball_averaged, "The mean of heavy ball's points"),
    Entry(chebyshev, "Chebyshev's method; needs mu > 0", "quadratic"),
    Entry(nesterov, "Nesterov's method in momentum form"),
    Entry(nesterov_strongly_convex, "Nesterov's constant momentum; needs mu > 0"),
    Entry(fgm, "Fast gradient method in estimate-sequence form"),
    Entry(fgm_strongly_convex, "Fast gradient method that uses mu"),
    Entry(linear_coupling, "Linear coupling, with three rules for its steps"),
    Entry(ogm, "Optimized gradient method, optimal for the gap"),
    Entry(ogm_g, "Makes gradient2 small from an initial gap"),
    Entry(triple_momentum, "Triple momentum; needs mu > 0"),
    Entry(item, "Information-theoretic exact method, optimal for distance2"),
    Entry(dual_gradient, "Dual gradient method with primal recovery"),
    Entry(steepest_descent, "Exact line search", kind="relaxed"),
    Entry(ogm_line_search, "OGM with a line search for 1/L", kind="relaxed"),
    Entry(greedy, "Minimizes over the span of all gradients", kind="relaxed"),
    Entry(subgradient, "Subgradient method", "lipschitz-convex"),
    Entry(
        subgradient_strongly_convex,
        "Subgradient method; needs mu > 0",
        "strongly-convex",
        "inexact",
        params={"M": 1},
    ),
    Entry(dual_averaging, "Dual averaging, which needs no horizon", "lipschitz-convex"),
    Entry(smoothing, "Acceleration on the Moreau envelope", "lipschitz-convex"),
    Entry(augmented_lagrangian, "The method of multipliers, on the dual", "convex"),
    Entry(proximal_point, "Proximal point method", "convex"),
    Entry(
        proximal_weakly_convex,
        "Proximal steps on a weakly convex function",
        "weakly-convex",
        metric="min-gradient2",
        initial="gap",
    ),
    Entry(proximal_gradient, "Proximal gradient method", _COMPOSITE),
    Entry(fista, "Accelerated proximal gradient method", _COMPOSITE),
    Entry(pogm, "Proximal optimized gradient method", _COMPOSITE),
    Entry(optista, "The optimal proximal gradient method", _COMPOSITE),
    Entry(
        sliding,
        "Gradient sliding: many subgradients for each gradient",
        f"{_SMOOTH}+lipschitz-convex",
    ),
    Entry(fgm_composite, "Fast gradient method on a sum", _COMPOSITE),
    Entry(similar_triangles, "Similar triangles, exact or with a model", _COMPOSITE),
    Entry(projected_gradient, "Projected gradient, exact or with a model", _CONSTRAINED),
    Entry(fgm_projected, "Fast gradient method on a set", _CONSTRAINED),
    Entry(frank_wolfe, "Conditional gradient method", _CONSTRAINED, constants={"D": 1}),
    Entry(douglas_rachford, "Douglas-Rachford splitting", _COMPOSITE),
    Entry(admm, "Alternating direction method of multipliers", _COMPOSITE),
    Entry(
        chambolle_pock,
        "Primal-dual splitting for g(x) + h(K x)",
        "convex+lipschitz-composition",
    ),
    Entry(mirror_descent, "Mirror descent", "lipschitz-convex", "relaxed", initial="divergence"),
    Entry(
        bregman_gradient,
        "Gradient method under relative smoothness",
        "relatively-smooth",
        "relaxed",
        initial="divergence",
    ),
    Entry(mirror_prox, "Mirror-prox, or extragradient", _OPERATOR, "relaxed"),
    Entry(
        mirror_prox_restarted,
        "Restarted mirror-prox; needs a period or mu > 0",
        _OPERATOR,
        "relaxed",
        metric="distance2",
    ),
    Entry(descent_ascent, "Gradient descent-ascent", _SADDLE, "relaxed"),
    Entry(extragradient, "Extragradient method", _SADDLE, "relaxed"),
    Entry(optimistic_gradient, "Optimistic gradient descent-ascent", _SADDLE, "relaxed"),
    Entry(extra_anchored_gradient, "Extra anchored gradient method", _SADDLE, "relaxed"),
    Entry(fast_extragradient, "Fast extragradient method", _SADDLE, "relaxed"),
    Entry(forward_backward_forward, "Tseng's splitting", f"{_OPERATOR}+monotone", "relaxed"),
    Entry(
        decentralized_gd,
        "Decentralised gradient descent",
        kind="relaxed",
        constants=_NETWORK,
    ),
    Entry(gradient_tracking, "Gradient tracking", kind="relaxed", constants=_NETWORK),
    Entry(
        extra,
        "EXTRA, an exact decentralised method",
        kind="relaxed",
        constants=_NETWORK,
    ),
    Entry(halpern, "Halpern's fixed-point iteration", "nonexpansive"),
    Entry(sgd, "Minibatch SGD", _FINITE_SUM, "stochastic", params={"variance": 1}),
    Entry(
        stochastic_gradient,
        "SGD on unbiased noise, with or without momentum",
        kind="noisy",
    ),
    Entry(error_feedback, "Compressed gradients with error feedback", kind="inexact"),
    Entry(svrg, "Variance-reduced SGD", _FINITE_SUM, "stochastic"),
    Entry(coordinate_descent, "Random block coordinate descent", kind="stochastic"),
    Entry(coordinate_accelerated, "Accelerated coordinate descent", kind="stochastic"),
    Entry(restarted, "Any method, restarted; needs a period or mu > 0"),
    Entry(regularized, "Any method, on a regularized function"),
    Entry(averaged, "The mean of any method's points"),
    Entry(chained, "One method and then another, for small gradients"),
    Entry(noisy, "Any method, with errors in its gradients", kind="inexact"),
    Entry(catalyst, "Any method, inside the accelerated envelope", kind="inexact"),
    Entry(
        monteiro_svaiter,
        "The accelerated proximal envelope, for given L_k",
        "convex",
        "inexact",
    ),
    Entry(adaptive_fgm, "Fast gradient method with backtracking", kind="adaptive"),
    Entry(universal_gd, "Universal gradient descent", "convex", "adaptive"),
    Entry(universal_fgm, "Universal fast gradient method", "convex", "adaptive"),
    Entry(universal_mirror_prox, "Universal mirror-prox", _OPERATOR, "adaptive"),
    Entry(
        subgradient_normalized,
        "Subgradient steps scaled by |g|",
        "lipschitz-convex",
        "adaptive",
    ),
    Entry(polyak_step, "Subgradient steps that use f*", "lipschitz-convex", "adaptive"),
    Entry(
        adagrad_norm,
        "AdaGrad with one step for all coordinates",
        "lipschitz-convex",
        "adaptive",
    ),
    Entry(linear_coupling_line_search, "Linear coupling with no L", kind="adaptive"),
    Entry(conjugate_gradients, "Nonlinear conjugate gradients", kind="adaptive"),
    Entry(cubic_newton, "Newton with cubic regularization", kind="adaptive"),
    Entry(tensor_plain, "Plain tensor method", kind="adaptive"),
    Entry(tensor_accelerated, "Nesterov's accelerated tensor method", kind="adaptive"),
    Entry(
        monteiro_svaiter_newton,
        "The envelope with Newton steps",
        kind="adaptive",
    ),
    Entry(
        monteiro_svaiter_adaptive,
        "Monteiro-Svaiter with one Hessian a step and no search",
        kind="adaptive",
    ),
    Entry(
        monteiro_svaiter_lazy,
        "Monteiro-Svaiter on old Hessians, or on their products",
        kind="adaptive",
    ),
    Entry(tensor, "Optimal tensor method", kind="adaptive"),
    Entry(
        tensor_restarted,
        "Restarts and a Newton finish; needs mu > 0",
        kind="adaptive",
    ),
)

CATALOGUE: Mapping[str, Entry] = MappingProxyType(
    {entry.method.__name__.replace("_", "-"): entry for entry in _ENTRIES}
)

__all__ = ["CATALOGUE", "Entry", "holder_constant", "silver_steps"]
__all__ += [entry.method.__name__ for entry in _ENTRIES]
