"""The bounds that the audit checks. Each gives its cases; no verdict is written here."""

from collections.abc import Mapping
from types import MappingProxyType

from pepcert.audits.stated import (
    accelerated,
    adaptive,
    composite,
    descent,
    lower_bounds,
    nonsmooth,
    primal_dual,
)
from pepcert.audits.stated.vocabulary import Stated

CLAIMS: Mapping[str, Stated] = MappingProxyType(
    {
        claim.id: claim
        for module in (
            descent,
            accelerated,
            composite,
            nonsmooth,
            primal_dual,
            adaptive,
            lower_bounds,
        )
        for claim in vars(module).values()
        if isinstance(claim, Stated)
    }
)
