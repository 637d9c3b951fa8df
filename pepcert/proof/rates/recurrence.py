"""A stationary method's step as exact data."""

from __future__ import annotations

from dataclasses import dataclass

from flint import fmpq

from pepcert.errors import InputError
from pepcert.exact.forms import Linear
from pepcert.exact.function_class import FunctionClass

#: Their conditions are homogeneous inequalities that a shift of x, or of all gradients, keeps.
RATE_CLASSES = (
    "smooth-strongly-convex",
    "smooth-convex",
    "strongly-convex",
    "convex",
    "monotone",
    "strongly-monotone",
    "cocoercive",
    "lipschitz",
    "lipschitz-strongly-monotone",
    "cocoercive-strongly-monotone",
)
MAX_STEP_VECTORS = 16


@dataclass(frozen=True)
class Recurrence:
    """Combinations are of the state's vectors, and then of the step's gradients in order."""

    classes: tuple[FunctionClass, ...]
    #: The state starts at these multiples of x0, and rests at these multiples of x*.
    start: tuple[fmpq, ...]
    #: The term that each gradient is of, and where. A proximal point has its own gradient in it.
    queries: tuple[tuple[int, Linear], ...]
    following: tuple[Linear, ...]

    def check(self) -> None:
        """Raise InputError unless the solution is a fixed point, whatever the terms' slopes there.

        Then the deviations from it follow the same recurrence, with x* = 0 and all slopes 0.
        """
        size = len(self.start)
        for cls in self.classes:
            if cls.name not in RATE_CLASSES:
                raise InputError(f"a rate needs one of {', '.join(RATE_CLASSES)}; got {cls.name}")
        if not (self.queries and size and self.start[0] == 1 and len(self.following) == size):
            raise InputError("a step needs a state that starts with x0, and a call of f")
        if size + len(self.queries) > MAX_STEP_VECTORS:
            raise InputError(f"a step has more than {MAX_STEP_VECTORS} vectors and calls of f")
        if any(max(point, default=0) > size + j for j, (_, point) in enumerate(self.queries)):
            raise InputError("a step uses a gradient before it is taken")
        wanted = [(point, fmpq(1)) for _, point in self.queries]
        for linear, weight in [*wanted, *zip(self.following, self.start, strict=True)]:
            slopes = [fmpq(0)] * len(self.classes)
            for k, c in linear.items():
                if k < size:
                    weight -= c * self.start[k]
                else:
                    slopes[self.queries[k - size][0]] += c
            if weight or len(set(slopes)) > 1:  # The terms' slopes sum to zero.
                raise InputError(
                    "the method does not rest at the solution: there, each point of the state "
                    "must be x*, each velocity 0, and f must be called at x*"
                )
