"""The kinds of certificate, and their verification. Each kind loads its own checks only."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Self

from pepcert.disk import read_text
from pepcert.errors import LimitError, RejectedError
from pepcert.exact.numbers import to_fraction
from pepcert.proof.blocks import Block, as_text
from pepcert.proof.strict_json import MalformedError, decoded

if TYPE_CHECKING:
    from pepcert.proof.claim import Claim
    from pepcert.proof.inequalities.checks import InequalityClaim
    from pepcert.proof.rates.checks import RateClaim
    from pepcert.proof.rates.cycles import CycleClaim
    from pepcert.proof.rates.divergence import DivergenceClaim
    from pepcert.proof.theorems.checks import TheoremClaim


class _Stored:
    @property
    def lower(self) -> Fraction | None:
        return None

    @property
    def upper(self) -> Fraction | None:
        return None

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the certificate as JSON. The file appears whole or not at all."""
        from pepcert.saving import write_atomically

        write_atomically(path, self._encoded())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a certificate without checking it. Raises InputError if it is malformed."""
        return decoded(read_text(path), cls._read)

    @classmethod
    def _read(cls, document: Any) -> Self:
        raise NotImplementedError

    def _encoded(self) -> str:
        raise NotImplementedError

    def _checked(self) -> list[Block]:
        """What it proves, in words. Raises RejectedError if it does not."""
        raise NotImplementedError

    def __reduce__(self) -> tuple[object, tuple[str]]:
        return any_certificate, (self._encoded(),)


@dataclass(frozen=True, repr=False)
class Certificate(_Stored):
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

    @classmethod
    def _read(cls, document: Any) -> Self:
        from pepcert.proof.decoding import read_claim

        return cls(read_claim(document))

    def _encoded(self) -> str:
        from pepcert.proof.encoding import encode

        return encode(self._claim)

    def _checked(self) -> list[Block]:
        from pepcert.proof.wording import state_theorem
        from pepcert.proof.worst_case import check

        check(self._claim)
        return state_theorem(self._claim)

    def __repr__(self) -> str:
        return f"<Certificate claiming lower={self._claim.lower}, upper={self._claim.upper}>"


@dataclass(frozen=True, repr=False)
class RateCertificate(_Stored):
    """A stationary method with a Lyapunov function, a cycle or a divergence. `verify` checks it."""

    _claim: RateClaim | CycleClaim | DivergenceClaim

    @property
    def lower(self) -> Fraction | None:
        """1 for a cycle, or the growth of a divergence: no lesser rate holds from every state."""
        if (growth := getattr(self._claim, "growth", None)) is not None:
            return to_fraction(growth)
        return Fraction(1) if self.upper is None else None

    @property
    def upper(self) -> Fraction | None:
        """The rate."""
        return None if (rate := getattr(self._claim, "rate", None)) is None else to_fraction(rate)

    @classmethod
    def _read(cls, document: Any) -> Self:
        found = str(document.get("format")) if isinstance(document, dict) else ""
        if found.startswith("pepcert-divergence/"):
            from pepcert.proof.rates.divergence import read_divergence

            return cls(read_divergence(document))
        if found.startswith("pepcert-cycle/"):
            from pepcert.proof.rates.cycles import read_cycle

            return cls(read_cycle(document))
        from pepcert.proof.rates.json_format import read_rate

        return cls(read_rate(document))

    def _encoded(self) -> str:
        from pepcert.proof.rates.cycles import CycleClaim, encode_cycle
        from pepcert.proof.rates.divergence import DivergenceClaim, encode_divergence
        from pepcert.proof.rates.json_format import encode_rate

        if isinstance(claim := self._claim, DivergenceClaim):
            return encode_divergence(claim)
        return encode_cycle(claim) if isinstance(claim, CycleClaim) else encode_rate(claim)

    def _checked(self) -> list[Block]:
        claim: Any = self._claim
        if hasattr(claim, "growth"):
            from pepcert.proof.rates.divergence import check_divergence, state_divergence

            check_divergence(claim)
            return state_divergence(claim)
        if self.upper is None:
            from pepcert.proof.rates.cycles import check_cycle, state_cycle

            check_cycle(claim)
            return state_cycle(claim)
        from pepcert.proof.rates.checks import check_rate
        from pepcert.proof.rates.statement import state_rate

        check_rate(claim)
        return state_rate(claim)

    def __repr__(self) -> str:
        return f"<RateCertificate claiming lower={self.lower}, upper={self.upper}>"


@dataclass(frozen=True, repr=False)
class TheoremCertificate(_Stored):
    """A step, a bound for every n, and a potential that proves it. `verify` checks it."""

    _claim: TheoremClaim

    @classmethod
    def _read(cls, document: Any) -> Self:
        from pepcert.proof.theorems.json_format import read_theorem

        return cls(read_theorem(document))

    def _encoded(self) -> str:
        from pepcert.proof.theorems.encoding import encode_theorem

        return encode_theorem(self._claim)

    def _checked(self) -> list[Block]:
        from pepcert.exact.work import counting
        from pepcert.proof.theorems.checks import check_theorem
        from pepcert.proof.theorems.statement import state_general_theorem

        check_theorem(self._claim)
        with counting():
            return state_general_theorem(self._claim)

    def __repr__(self) -> str:
        return "<TheoremCertificate claiming a bound for every n>"


@dataclass(frozen=True, repr=False)
class InequalityCertificate(_Stored):
    """An inequality for all values of some symbols, and its multipliers. `verify` checks it."""

    _claim: InequalityClaim

    @classmethod
    def _read(cls, document: Any) -> Self:
        from pepcert.proof.inequalities.json_format import read_inequality

        return cls(read_inequality(document))

    def _encoded(self) -> str:
        from pepcert.proof.inequalities.json_format import encode_inequality

        return encode_inequality(self._claim)

    def _checked(self) -> list[Block]:
        from pepcert.exact.work import counting
        from pepcert.proof.inequalities.checks import check_inequality
        from pepcert.proof.inequalities.statement import state_inequality

        with counting():
            check_inequality(self._claim)
            return state_inequality(self._claim)

    def __repr__(self) -> str:
        return "<InequalityCertificate claiming an inequality on ranges>"


AnyCertificate = Certificate | RateCertificate | TheoremCertificate | InequalityCertificate


def any_certificate(text: str) -> AnyCertificate:
    def read(document: Any) -> AnyCertificate:
        found = str(document.get("format")) if isinstance(document, dict) else ""
        if found.startswith(("pepcert-rate/", "pepcert-cycle/", "pepcert-divergence/")):
            return RateCertificate._read(document)
        if found.startswith("pepcert-inequality/"):
            return InequalityCertificate._read(document)
        is_theorem = found.startswith("pepcert-theorem/")
        return (TheoremCertificate if is_theorem else Certificate)._read(document)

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


def verify(certificate: AnyCertificate | str | os.PathLike[str]) -> Verification:
    """Check a certificate, or the file that holds one, in exact arithmetic and with no solver.

    A malformed file is invalid like any other. Only a file that cannot be read raises InputError.
    """
    try:
        if not isinstance(certificate, AnyCertificate):
            certificate = any_certificate(read_text(certificate))
        blocks = certificate._checked()
    except (RejectedError, MalformedError, LimitError) as error:
        return Verification(valid=False, reason=error.args[0])
    return Verification(True, certificate.lower, certificate.upper, as_text(blocks), None, blocks)
