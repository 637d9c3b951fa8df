"""Each class as textbook definitions, and the prelude's lemma for each of its conditions."""

from __future__ import annotations

import re
from typing import Any

from flint import fmpq

from pepcert.exact.function_class import FunctionClass
from pepcert.write_ups.lean.names import Names
from pepcert.write_ups.lean.printer import Printer
from pepcert.write_ups.lean.terms import argument, refuse

#: In these templates, f is the member, g its gradient or its adjoint, and C its domain.
_CONVEX, _FINITE = "ConvexOn {C} {f}", "ConvexOn everywhere {f}"
_LIPSCHITZ, _COCOERCIVE = "Lipschitz {L} {f}", "Cocoercive {beta} {f}"
_MONOTONE, _NORM = "StronglyMonotone {mu} (graph {f})", "NormAtMost {L} {f}"
#: The family, and then the definitions. One whose constant was not given is left out.
CLASSES = {
    "smooth-strongly-convex": ("smooth", "SmoothStronglyConvex {mu} {L} {f} {g}"),
    "smooth-convex": ("smooth", "SmoothConvex {L} {f} {g}"),
    "smooth": ("smooth", "Curvature {mu} {L} {f} {g}"),
    "smooth-lipschitz-convex": ("smooth", "SmoothConvex {L} {f} {g}", "BoundedGradient {M} {g}"),
    "smooth-lojasiewicz": ("smooth", "Smooth {L} {f} {g}", "Lojasiewicz {modulus} {f} {g}"),
    "quadratic": ("smooth", "Quadratic {mu} {L} {f} {g}"),
    "convex": ("kinked", _CONVEX),
    "strongly-convex": ("kinked", "StronglyConvexOn {mu} {C} {f}"),
    "mirror-map": ("kinked", "StronglyConvexOn {mu} {C} {f}"),
    "weakly-convex": ("kinked", "WeaklyConvexOn {rho} {C} {f}"),
    "lipschitz-convex": ("kinked", _FINITE, "LipschitzFunction {L} {f}"),
    "quadratically-bounded-convex": ("kinked", _FINITE, "QuadraticallyBounded {L} {f}"),
    "support": ("kinked", _CONVEX, "Homogeneous {C} {f}", "LipschitzFunction {L} {f}"),
    "indicator": ("set", "ConvexSet {f}", "Diameter {D} {f}"),
    "restricted-secant": ("secant", "RestrictedSecant {modulus} {L} {f} {g}"),
    "monotone": ("set-valued", "Monotone {f}"),
    "strongly-monotone": ("set-valued", "StronglyMonotone {mu} {f}"),
    "cocoercive": ("operator", _COCOERCIVE),
    "negatively-comonotone": ("operator", _COCOERCIVE),
    "lipschitz": ("operator", _LIPSCHITZ),
    "nonexpansive": ("operator", _LIPSCHITZ),
    "lipschitz-strongly-monotone": ("operator", _MONOTONE, _LIPSCHITZ),
    "cocoercive-strongly-monotone": ("operator", _MONOTONE, _COCOERCIVE),
    "linear": ("linear", "Adjoint {f} {g}", _NORM),
    "symmetric": ("linear", "Symmetric {mu} {L} {f}"),
    "skew-symmetric": ("linear", "SkewSymmetric {f}", _NORM),
    "unrestricted": ("unrestricted",),
}
#: By family: the prelude's file, the types of f and g, and the lemma for each condition.
#: `first` and `last` are the definitions; `over_x` is a tree for 1/x, and `by_x` its proof.
_FAMILIES: dict[str, tuple[str, str, str, dict[str, str]]] = {
    "smooth": ("Smooth", "E → K", "E → E", {
        "interpolation": "smooth_interpolation {mu} {over_width} {by_width} {first}",
        "global-minimum": "smooth_minimum {over_L} {by_L} {first}",
        "lipschitz": "smooth_bounded {M} {last} {f}",
        "lojasiewicz": "smooth_lojasiewicz {modulus} {last}",
        "value": "quadratic_value {first}",
        "symmetry": "linear_symmetry {first}.parts.1",
        "spectrum": "linear_spectrum {mu} {L} {by_width} {first}.parts.1",
    }),
    "kinked": ("Nonsmooth", "E → K", "E → E", {
        "convexity": "convex_interpolation {mu} {first}",
        "global-minimum": "convex_minimum {C} {f}",
        "lipschitz": "convex_lipschitz {L} {first} {last}",
        "growth": "convex_growth {over_L} {by_L} {first} {last}",
        "value": "support_value {first} {second}",
        "support": "support_greatest {first} {second}",
    }),
    "set": ("Nonsmooth", "E → Prop", "", {
        "normal": "set_normal {f}",
        "value": "set_value {f}",
        "diameter": "set_diameter {D} {last}",
    }),
    "secant": ("Nonsmooth", "E → K", "E → E → Prop", {
        "secant": "secant_lower {modulus} {first}",
        "error-bound": "secant_upper {L} {first}",
    }),
    "set-valued": ("Operators", "E → E → Prop", "", {"monotone": "operator_monotone {mu} {first}"}),
    "operator": ("Operators", "E → E", "", {
        "monotone": "operator_monotone {mu} {first}",
        "lipschitz": "operator_lipschitz {L} {last}",
        "cocoercive": "operator_cocoercive {beta} {last}",
    }),
    "linear": ("Linear", "E → E", "E → E", {
        "adjoint": "linear_adjoint {first}",
        "norm": "linear_norm {L} {last}",
        "adjoint-norm": "linear_norm {L} ({last}.adjoint {by_L} {first})",
        "symmetry": "linear_symmetry {first}",
        "spectrum": "linear_spectrum {mu} {L} {by_width} {first}",
        "skew-symmetry": "linear_skew {first}",
    }),
    "unrestricted": ("Syntax", "E → K", "", {}),
}  # fmt: skip
_SHORTER = {
    r"SmoothStronglyConvex 0 ": "SmoothConvex ",
    r"StronglyConvexOn 0 ": "ConvexOn ",
    r"StronglyMonotone 0 ": "Monotone ",
    r"Curvature \(-([\w']+)\) \1 ": r"Smooth \1 ",
}


class Member:
    """A function, a set or an operator of the theorem."""

    def __init__(self, cls: FunctionClass, name: str, names: Names) -> None:
        if cls.name not in CLASSES:
            refuse(f"the class {cls.name!r}")
        self.cls, (self.family, *definitions) = cls, CLASSES[cls.name]
        mu, greatest = cls._curvatures()
        if self.family in ("smooth", "linear") and mu == greatest:
            refuse("a class with mu = L")
        module, kind, other, self._lemmas = _FAMILIES[self.family]
        self.modules = [module, "Linear"] if cls.name == "quadratic" else [module]
        given: dict[str, Any] = cls._constants()
        # mu is the least curvature, and the modulus is what the class itself calls mu.
        self._constants = {**given, "modulus": given.get("mu"), "mu": mu}
        if cls.name == "negatively-comonotone":
            self._constants["beta"] = -given["rho"]
        lacking = {"{L}", "{D}"} - {f"{{{constant}}}" for constant in given}
        self._definitions = [text for text in definitions if lacking.isdisjoint(text.split())]
        self.f = names.new(name, kind)
        self.g = names.new(f"{name}_adjoint" if cls._is_operator else f"grad_{name}", other)
        has_domain = self.family == "kinked" and "L" not in given
        self.domain = names.new(f"dom_{name}", "E → Prop") if has_domain else "everywhere"
        is_signed = cls.name in ("smooth", "smooth-lojasiewicz", "weakly-convex", "mirror-map")
        self.is_convex = not is_signed or (isinstance(mu, fmpq) and mu >= 0)
        self.has_values = kind == "E → K"
        self.proofs: list[str] = []

    def introduce(self, printer: Printer, names: Names) -> None:
        texts = {key: printer.formula(c).argument for key, c in self._constants.items()}
        for definition in self._definitions:
            claim = definition.format(f=self.f, g=self.g, C=self.domain, **texts)
            for long, short in _SHORTER.items():
                claim = re.sub(f"^{long}", short, claim)
            self.proofs.append(names.assume(f"class_{self.f}", claim))

    @property
    def curvature(self) -> str:
        return self.proofs[0] + (".curvature" if self.cls.name == "quadratic" else "")

    def image(self, x: str, is_adjoint: bool = False) -> str:
        """The gradient or the output at x, if there is only one."""
        is_own = self.cls._is_operator and not is_adjoint
        return f"{self.f if is_own else self.g} {argument(x)}" if self.cls._differentiable else ""

    def meets(self, condition: str, printer: Printer) -> str:
        if (lemma := self._lemmas.get(condition)) is None:
            refuse(f"the condition {condition!r} of the class {self.cls.name!r}")
        constants, proofs = self._constants, self.proofs
        terms = {key: printer.formula(c) for key, c in constants.items()}
        known = {key: term.tree for key, term in terms.items()}
        for key in re.findall(r"{by_(\w+)}", lemma):
            low = constants["mu"] if key == "width" else fmpq(0)
            term = terms["L"] - terms["mu"] if key == "width" else terms["L"]
            inverse, known[f"by_{key}"] = printer.inverse(term, constants["L"] - low)
            known[f"over_{key}"] = inverse.tree
        known |= {"first": proofs[0], "second": proofs[:2][-1], "last": proofs[-1]}
        name, arguments = lemma.format(f=self.f, C=self.domain, **known).split(" ", 1)
        return f"({name} (e := env₀) {arguments})"

    def closed(self, condition: str) -> str:
        """A proof that the samples in a matrix of conditions can be combined."""
        ways = {"quadratic": ".parts.1.1", "symmetric": ".1"}
        way = ".symm" if condition == "adjoint-norm" else ways.get(self.cls.name, "")
        return f"(Adjoint.closed ({self.proofs[0]}{way}))"
