"""Worst cases of optimization methods, enclosed by bounds that are checked exactly.

The public interface is the names in `__all__` here, in `pepcert.methods` and in `pepcert.problems`.
"""

from __future__ import annotations

import importlib
import pkgutil
from typing import TYPE_CHECKING, Any

# In a checkout, `methods` lies beside this package and is found where it was installed.
__path__ = pkgutil.extend_path(__path__, __name__)

from pepcert.classes.custom import CustomClass
from pepcert.classes.derived import LipschitzComposition, RelativelySmooth
from pepcert.classes.linear import Linear, SkewSymmetric, Symmetric
from pepcert.classes.nonsmooth import (
    Convex,
    Indicator,
    LipschitzConvex,
    QuadraticallyBoundedConvex,
    StronglyConvex,
    Support,
    WeaklyConvex,
)
from pepcert.classes.operators import (
    Cocoercive,
    CocoerciveStronglyMonotone,
    Lipschitz,
    LipschitzStronglyMonotone,
    Monotone,
    NegativelyComonotone,
    Nonexpansive,
    StronglyMonotone,
)
from pepcert.classes.smooth import Smooth, SmoothConvex, SmoothStronglyConvex
from pepcert.classes.structured import (
    BlockSmoothConvex,
    Quadratic,
    RestrictedSecant,
    SmoothLipschitzConvex,
    SmoothLojasiewicz,
)
from pepcert.errors import InputError
from pepcert.model.algebra import Constraint, Scalar, Semidefinite, Vector
from pepcert.model.conditions import FunctionClass, OperatorClass, Sum
from pepcert.model.expectation import expectation
from pepcert.model.function import Function
from pepcert.model.guarantee import Setting, guarantee
from pepcert.model.operator import Operator
from pepcert.model.oracle import AdaptiveOracle, Oracle, StopRun
from pepcert.model.partition import Partition
from pepcert.model.scheme import Scheme
from pepcert.model.stationary import stationary
from pepcert.model.updates import in_place
from pepcert.proof.certificate import Certificate, RateCertificate, Verification, verify

if TYPE_CHECKING:
    from pepcert.analysis.comparing import compare
    from pepcert.analysis.comparison import Comparison, Curve, Row
    from pepcert.analysis.designing import Design, design
    from pepcert.analysis.proving import Proof, write_proof
    from pepcert.analysis.rating import Rate, rate
    from pepcert.analysis.result import Result
    from pepcert.analysis.running import Iterate, Run, run
    from pepcert.analysis.solving import Problem, certify
    from pepcert.claims.auditing import Audit, audit
    from pepcert.claims.checking import check_claim
    from pepcert.claims.verdicts import Case, ClaimCheck
    from pepcert.numeric.objective import Mirror, Objective, Optimum
    from pepcert.numeric.step_table import read_steps
    from pepcert.numeric.tensor_step import TensorStep
    from pepcert.numeric.worst_case import WorstCase
    from pepcert.sweeps.results import Cell, Sweep
    from pepcert.sweeps.sweeping import sweep
    from pepcert.symbolic.inequalities import SymbolicProof, check_inequality, find_factor
    from pepcert.symbolic.potentials import potential

__version__ = "0.1.0"

__all__ = [
    "AdaptiveOracle",
    "Audit",
    "BlockSmoothConvex",
    "Case",
    "Cell",
    "Certificate",
    "ClaimCheck",
    "Cocoercive",
    "CocoerciveStronglyMonotone",
    "Comparison",
    "Constraint",
    "Convex",
    "Curve",
    "CustomClass",
    "Design",
    "Function",
    "FunctionClass",
    "Indicator",
    "InputError",
    "Iterate",
    "Linear",
    "Lipschitz",
    "LipschitzComposition",
    "LipschitzConvex",
    "LipschitzStronglyMonotone",
    "Mirror",
    "Monotone",
    "NegativelyComonotone",
    "Nonexpansive",
    "Objective",
    "Operator",
    "OperatorClass",
    "Optimum",
    "Oracle",
    "Partition",
    "Problem",
    "Proof",
    "Quadratic",
    "QuadraticallyBoundedConvex",
    "Rate",
    "RateCertificate",
    "RelativelySmooth",
    "RestrictedSecant",
    "Result",
    "Row",
    "Run",
    "Scalar",
    "Scheme",
    "Semidefinite",
    "Setting",
    "SkewSymmetric",
    "Smooth",
    "SmoothConvex",
    "SmoothLipschitzConvex",
    "SmoothLojasiewicz",
    "SmoothStronglyConvex",
    "StopRun",
    "StronglyConvex",
    "StronglyMonotone",
    "Sum",
    "Support",
    "Sweep",
    "SymbolicProof",
    "Symmetric",
    "TensorStep",
    "Vector",
    "Verification",
    "WeaklyConvex",
    "WorstCase",
    "audit",
    "certify",
    "check_claim",
    "check_inequality",
    "compare",
    "design",
    "expectation",
    "find_factor",
    "guarantee",
    "in_place",
    "potential",
    "rate",
    "read_steps",
    "run",
    "stationary",
    "sweep",
    "verify",
    "write_proof",
]

# These need floating-point libraries, which checking a certificate must not load.
_LOADED_LATE = {
    "read_steps": "numeric.step_table",
    "Design": "analysis.designing",
    "design": "analysis.designing",
    "potential": "symbolic.potentials",
    "SymbolicProof": "symbolic.inequalities",
    "check_inequality": "symbolic.inequalities",
    "find_factor": "symbolic.inequalities",
    "Rate": "analysis.rating",
    "rate": "analysis.rating",
    "Proof": "analysis.proving",
    "write_proof": "analysis.proving",
    "sweep": "sweeps.sweeping",
    "Cell": "sweeps.results",
    "Sweep": "sweeps.results",
    "Audit": "claims.auditing",
    "Case": "claims.verdicts",
    "ClaimCheck": "claims.verdicts",
    "Comparison": "analysis.comparison",
    "Curve": "analysis.comparison",
    "Iterate": "analysis.running",
    "Mirror": "numeric.objective",
    "Objective": "numeric.objective",
    "Optimum": "numeric.objective",
    "Problem": "analysis.solving",
    "Result": "analysis.result",
    "Row": "analysis.comparison",
    "Run": "analysis.running",
    "TensorStep": "numeric.tensor_step",
    "WorstCase": "numeric.worst_case",
    "audit": "claims.auditing",
    "certify": "analysis.solving",
    "check_claim": "claims.checking",
    "compare": "analysis.comparing",
    "run": "analysis.running",
}


def __getattr__(name: str) -> Any:
    if name in ("methods", "problems"):
        return importlib.import_module(f"pepcert.{name}")
    if name in _LOADED_LATE:
        return getattr(importlib.import_module(f"pepcert.{_LOADED_LATE[name]}"), name)
    raise AttributeError(f"module 'pepcert' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "methods", "problems"]
