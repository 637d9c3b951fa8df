from pepcert import methods as methods, problems as problems
from pepcert.audits.audit import Audit as Audit, audit as audit
from pepcert.claims.check_claim import check_claim as check_claim
from pepcert.claims.verdicts import Case as Case, ClaimCheck as ClaimCheck
from pepcert.classes.linear import (
    Linear as Linear,
    SkewSymmetric as SkewSymmetric,
    Symmetric as Symmetric,
)
from pepcert.classes.nonsmooth import (
    Convex as Convex,
    Indicator as Indicator,
    LipschitzConvex as LipschitzConvex,
    QuadraticallyBoundedConvex as QuadraticallyBoundedConvex,
    StronglyConvex as StronglyConvex,
    Support as Support,
    WeaklyConvex as WeaklyConvex,
)
from pepcert.classes.operators import (
    Cocoercive as Cocoercive,
    CocoerciveStronglyMonotone as CocoerciveStronglyMonotone,
    Lipschitz as Lipschitz,
    LipschitzStronglyMonotone as LipschitzStronglyMonotone,
    Monotone as Monotone,
    NegativelyComonotone as NegativelyComonotone,
    Nonexpansive as Nonexpansive,
    StronglyMonotone as StronglyMonotone,
)
from pepcert.classes.smooth import (
    Smooth as Smooth,
    SmoothConvex as SmoothConvex,
    SmoothStronglyConvex as SmoothStronglyConvex,
)
from pepcert.classes.structured import (
    Quadratic as Quadratic,
    RestrictedSecant as RestrictedSecant,
    SmoothLipschitzConvex as SmoothLipschitzConvex,
    SmoothLojasiewicz as SmoothLojasiewicz,
)
from pepcert.comparisons.compare import compare as compare
from pepcert.comparisons.curves import Curve as Curve, Row as Row
from pepcert.comparisons.result import Comparison as Comparison
from pepcert.designs.design import Design as Design, design as design
from pepcert.errors import InputError as InputError
from pepcert.exact.algebra import (
    Constraint as Constraint,
    Scalar as Scalar,
    Semidefinite as Semidefinite,
    Vector as Vector,
)
from pepcert.exact.function_class import (
    FunctionClass as FunctionClass,
    OperatorClass as OperatorClass,
    Sum as Sum,
)
from pepcert.files.step_table import read_steps as read_steps
from pepcert.model.derived_classes import (
    BlockSmoothConvex as BlockSmoothConvex,
    CustomClass as CustomClass,
    LipschitzComposition as LipschitzComposition,
    RelativelySmooth as RelativelySmooth,
)
from pepcert.model.draws import expectation as expectation
from pepcert.model.function import Function as Function
from pepcert.model.guarantee import (
    Setting as Setting,
    guarantee as guarantee,
    in_hessian_norm as in_hessian_norm,
)
from pepcert.model.network import Network as Network
from pepcert.model.operator import Operator as Operator
from pepcert.model.oracle import (
    AdaptiveOracle as AdaptiveOracle,
    Oracle as Oracle,
    Stalled as Stalled,
    StopRun as StopRun,
)
from pepcert.model.partition import Partition as Partition
from pepcert.model.saddle import ConvexConcave as ConvexConcave
from pepcert.model.scheme import Scheme as Scheme
from pepcert.model.split_scheme import SplitScheme as SplitScheme
from pepcert.model.stepwise import stationary as stationary, stepwise as stepwise
from pepcert.model.triples import WithTriples as WithTriples
from pepcert.model.updates import in_place as in_place
from pepcert.proof.certificate import (
    Certificate as Certificate,
    InequalityCertificate as InequalityCertificate,
    RateCertificate as RateCertificate,
    TheoremCertificate as TheoremCertificate,
    Verification as Verification,
    verify as verify,
)
from pepcert.rates.rate import Rate as Rate, rate as rate
from pepcert.rates.rate_map import RateMap as RateMap, rate_map as rate_map
from pepcert.runs.higher_order import TensorStep as TensorStep
from pepcert.runs.norms import Norm as Norm
from pepcert.runs.objective import Mirror as Mirror, Objective as Objective, Optimum as Optimum
from pepcert.runs.run import Iterate as Iterate, Run as Run, run as run
from pepcert.runs.worst_case import WorstCase as WorstCase
from pepcert.sweeps.sweep import Cell as Cell, Sweep as Sweep, sweep as sweep
from pepcert.symbolic.inequalities import (
    SymbolicProof as SymbolicProof,
    check_inequality as check_inequality,
    find_factor as find_factor,
)
from pepcert.symbolic.potentials import potential as potential
from pepcert.theorems.guess import Guess as Guess, guess_formula as guess_formula
from pepcert.theorems.result import Theorem as Theorem
from pepcert.theorems.theorem import theorem as theorem
from pepcert.worst_cases.certify import Problem as Problem, certify as certify
from pepcert.worst_cases.result import Result as Result
from pepcert.write_ups.write_proof import Proof as Proof, write_proof as write_proof

__version__: str
