"""A certificate, and its verification."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from pepcert.disk import read_text, write_atomically
from pepcert.errors import LimitError
from pepcert.exact.numbers import to_fraction
from pepcert.proof.claim import Claim
from pepcert.proof.decoding import decode, read_claim
from pepcert.proof.encoding import encode
from pepcert.proof.evidence import RejectedError
from pepcert.proof.lower import proved_lower_bound
from pepcert.proof.rates.checks import (
    CycleClaim,
    RateClaim,
    check_cycle,
    check_rate,
    state_rate_theorem,
)
from pepcert.proof.rates.json_format import CYCLE_FORMAT, RATE_FORMAT, encode_rate, read_rate
from pepcert.proof.strict_json import MalformedError, decoded
from pepcert.proof.theorem import Block, as_text, state_theorem
from pepcert.proof.upper import proved_upper_bound


@dataclass(frozen=True, repr=False)
class Certificate:
    """A problem, claimed bounds on its worst case, and the evidence for them.

    The bounds are claims until `verify` accepts them. One that comes with a result has passed.
    """

    _claim: Claim

    @property
    def lower(self) -> Fraction | None:
        return None if self._claim.lower is None else to_fraction(self._claim.lower)

    @property
    def upper(self) -> Fraction | None:
        return None if self._claim.upper is None else to_fraction(self._claim.upper)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the certificate as JSON. The file appears whole or not at all."""
        write_atomically(path, encode(self._claim))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Certificate:
        """Read a certificate without checking it. Raises InputError if it is malformed."""
        return cls(decode(read_text(path)))

    def __reduce__(self) -> tuple[object, tuple[str]]:
        return any_certificate, (encode(self._claim),)

    def __repr__(self) -> str:
        return f"<Certificate claiming lower={self._claim.lower}, upper={self._claim.upper}>"


@dataclass(frozen=True, repr=False)
class RateCertificate:
    """A stationary method with a Lyapunov function, or with a cycle. `verify` checks it."""

    _claim: RateClaim | CycleClaim

    @property
    def lower(self) -> Fraction | None:
        """1 for a cycle, since no lesser rate holds from every state."""
        return Fraction(1) if isinstance(self._claim, CycleClaim) else None

    @property
    def upper(self) -> Fraction | None:
        """The rate."""
        return to_fraction(self._claim.rate) if isinstance(self._claim, RateClaim) else None

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the certificate as JSON. The file appears whole or not at all."""
        write_atomically(path, encode_rate(self._claim))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> RateCertificate:
        """Read a certificate without checking it. Raises InputError if it is malformed."""
        return cls(decoded(read_text(path), read_rate))

    def __reduce__(self) -> tuple[object, tuple[str]]:
        return any_certificate, (encode_rate(self._claim),)

    def __repr__(self) -> str:
        return f"<RateCertificate claiming lower={self.lower}, upper={self.upper}>"


def any_certificate(text: str) -> Certificate | RateCertificate:
    def read(document: Any) -> Certificate | RateCertificate:
        if isinstance(document, dict) and document.get("format") in (RATE_FORMAT, CYCLE_FORMAT):
            return RateCertificate(read_rate(document))
        return Certificate(read_claim(document))

    return decoded(text, read)


@dataclass(frozen=True)
class Verification:
    """The checker's verdict. It is true in an `if` only when the certificate is valid."""

    valid: bool
    lower: Fraction | None = None
    upper: Fraction | None = None
    #: What was proved, in words, with every step.
    theorem: str | None = None
    #: Why the certificate was rejected.
    reason: str | None = None
    _blocks: Sequence[Block] = field(default=(), compare=False)

    def __bool__(self) -> bool:
        return self.valid

    def __repr__(self) -> str:
        return f"Valid certificate.\n\n{self.theorem}" if self else f"Invalid: {self.reason}"


def verify(certificate: Certificate | RateCertificate | str | os.PathLike[str]) -> Verification:
    """Check a certificate, or the file that holds one, in exact arithmetic and with no solver.

    A malformed file is invalid like any other. Only a file that cannot be read raises InputError.
    """
    try:
        if not isinstance(certificate, Certificate | RateCertificate):
            certificate = any_certificate(read_text(certificate))
        if isinstance(claim := certificate._claim, Claim):
            check(claim)
        elif isinstance(claim, RateClaim):
            check_rate(claim)
        else:
            check_cycle(claim)
    except (RejectedError, MalformedError, LimitError) as error:
        return Verification(valid=False, reason=error.args[0])
    blocks = state_theorem(claim) if isinstance(claim, Claim) else state_rate_theorem(claim)
    return Verification(True, certificate.lower, certificate.upper, as_text(blocks), None, blocks)


def check(claim: Claim) -> None:
    """Raise RejectedError unless the evidence proves the claimed bounds."""
    if claim.attained is None and claim.upper is None:
        raise RejectedError("the certificate claims no bound")
    if claim.upper is not None:
        if claim.multipliers is None:
            raise RejectedError("the upper bound comes with no multipliers")
        if proved_upper_bound(claim.statement, claim.multipliers) > claim.upper:
            raise RejectedError("the stated upper bound is below what the multipliers prove")
    if claim.attained is not None:
        if claim.witness is None:
            raise RejectedError("the lower bound comes with no worst-case instance")
        if proved_lower_bound(claim.statement, claim.witness) < claim.attained:
            raise RejectedError("the stated lower bound is above what the instance attains")
