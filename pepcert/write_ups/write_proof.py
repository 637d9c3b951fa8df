"""`write_proof`: a certificate as a proof that a person can read."""

from __future__ import annotations

import os
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Protocol

from pepcert.disk import read_text
from pepcert.display.weights import Weights, weights_of
from pepcert.errors import InputError, RejectedError, unknown_name
from pepcert.potentials.rescaling import in_symbols
from pepcert.proof.blocks import Block, as_text
from pepcert.proof.certificate import (
    AnyCertificate,
    Certificate,
    InequalityCertificate,
    RateCertificate,
    TheoremCertificate,
    any_certificate,
)
from pepcert.proof.notation import Notation, WithFractions
from pepcert.proof.rates.checks import RateClaim
from pepcert.proof.strict_json import MalformedError
from pepcert.proof.theorems.checks import TheoremClaim
from pepcert.proof.theorems.statement import general_blocks
from pepcert.proof.wording import theorem_blocks
from pepcert.rates.lyapunov import simplified_rate
from pepcert.saving import write_atomically
from pepcert.sdp.simplify import simplified
from pepcert.threads import in_floats
from pepcert.write_ups.argument import proof_blocks
from pepcert.write_ups.induction import induction_blocks, induction_weights
from pepcert.write_ups.inequality import inequality_sections, inequality_weights
from pepcert.write_ups.latex import Latex, Markdown, latex_page, markdown_page
from pepcert.write_ups.lean.export import exported, lean_file
from pepcert.write_ups.lyapunov import rate_sections, rate_weights
from pepcert.write_ups.script import sympy_script

SUFFIXES = (".tex", ".md", ".txt", ".py", ".lean", ".json")


@dataclass(frozen=True, repr=False)
class Proof:
    """What `write_proof` returns: a proof to read, as text, Markdown or LaTeX."""

    #: The certificate that the text is written from. The checker has accepted it.
    certificate: AnyCertificate

    def __post_init__(self) -> None:
        if isinstance(self.certificate, Certificate) and self.upper is None:
            raise InputError("this certificate has no upper bound, so it has no proof to write")
        try:
            self.certificate._checked()
        except RejectedError as error:
            raise MalformedError(f"the certificate is invalid: {error}") from None

    @property
    def lower(self) -> Fraction | None:
        return self.certificate.lower

    @property
    def upper(self) -> Fraction | None:
        return self.certificate.upper

    @property
    def exact(self) -> bool:
        """Whether there is no gap: `upper` is the worst case itself."""
        return self.upper is not None and self.lower == self.upper

    @property
    def inequalities(self) -> int:
        """How many instances of the classes' conditions it uses."""
        if not isinstance(self.certificate, Certificate):
            return len(self.multipliers)
        multipliers = self.certificate._claim.multipliers
        return len(multipliers.conditions) if multipliers else 0

    @property
    def multipliers(self) -> Weights:
        """The weights of those instances, as a table."""
        if isinstance(self.certificate, TheoremCertificate):
            return induction_weights(self._in_symbols)
        if isinstance(self.certificate, RateCertificate):
            claim = self.certificate._claim
            return rate_weights(claim) if isinstance(claim, RateClaim) else Weights()
        if isinstance(self.certificate, InequalityCertificate):
            return inequality_weights(self.certificate._claim)
        return weights_of(self.certificate._claim)

    def latex(self) -> str:
        """A whole document."""
        return latex_page(self._sections(Latex(), r"$\mathbb{R}^d$", "$d$"))

    def markdown(self) -> str:
        return markdown_page(self._sections(Markdown(), r"$\mathbb{R}^d$", "$d$"))

    def script(self) -> str:
        """A Python script that checks the upper bound with SymPy alone."""
        if isinstance(self.certificate, InequalityCertificate):
            raise InputError("a symbolic inequality has no script; `verify` checks its certificate")
        if not isinstance(self.certificate, Certificate):
            raise InputError("a bound for every n has no script; `verify` checks its certificate")
        return sympy_script(self.certificate._claim)

    def lean(self) -> str:
        """One file that Lean 4 checks with no library. Raises InputError if it is not covered."""
        return lean_file(exported(self.certificate))

    def save(self, path: str | os.PathLike[str]) -> None:
        """By the suffix: .tex, .md, .txt, .lean, .py for the script, .json for the certificate."""
        writers = {".tex": self.latex, ".md": self.markdown, ".py": self.script, ".lean": self.lean}
        if (suffix := checked_suffix(path)) == ".json":
            self.certificate.save(path)
        else:
            write_atomically(path, writers[suffix]() if suffix in writers else f"{self!r}\n")

    @cached_property
    def _in_symbols(self) -> TheoremClaim:
        assert isinstance(self.certificate, TheoremCertificate)
        return in_symbols(self.certificate._claim)

    def _sections(self, notation: Notation, space: str, d: str) -> dict[str, list[Block]]:
        if isinstance(self.certificate, TheoremCertificate):
            general = self._in_symbols
            stated, proved = general_blocks(general, notation), induction_blocks(general, notation)
        elif isinstance(self.certificate, RateCertificate):
            stated, proved = rate_sections(self.certificate._claim, notation)
        elif isinstance(self.certificate, InequalityCertificate):
            stated, proved = inequality_sections(self.certificate._claim, notation)
        else:
            claim = self.certificate._claim
            stated, proved = theorem_blocks(claim, notation), proof_blocks(claim, notation)
        return {"Theorem": [f"In {space}, for any {d}:", *stated], "Proof": proved}

    def __repr__(self) -> str:
        sections = self._sections(WithFractions(), "R^d", "d")
        return "\n\n".join(f"{title}. {as_text(blocks)}" for title, blocks in sections.items())

    def _repr_markdown_(self) -> str:
        return f"{self.markdown()}\n**Weights.**\n\n{self.multipliers._markdown()}\n"


class _Certified(Protocol):
    @property
    def status(self) -> str: ...
    @property
    def certificate(self) -> AnyCertificate | None: ...


def write_proof(
    source: _Certified | AnyCertificate | str | os.PathLike[str], *, simplify: bool = True
) -> Proof:
    """The proof of a result, a rate, a theorem or an inequality, or of its certificate or file.

    With `simplify` it looks for one with fewer inequalities and smaller fractions, and with no gap
    if the worst case is a simple rational. Otherwise its bound may be a relative 1e-6 weaker. A
    rate keeps its bound. A theorem's proof was simplified when it was found.
    """
    if isinstance(source, AnyCertificate):
        loaded = source
    elif isinstance(source, str | os.PathLike) or not hasattr(source, "certificate"):
        loaded = any_certificate(read_text(source))  # type: ignore[arg-type]
    elif source.certificate is None:
        raise InputError(f"this result is {source.status}, so it has no proof")
    else:
        loaded = source.certificate
    proof = Proof(loaded)
    if simplify and isinstance(loaded, Certificate):
        return Proof(Certificate(simplified(loaded._claim)))
    if simplify and isinstance(loaded._claim, RateClaim):
        with in_floats():
            return Proof(RateCertificate(simplified_rate(loaded._claim)))
    return proof


def checked_suffix(path: str | os.PathLike[str]) -> str:
    if (suffix := Path(path).suffix.lower()) not in SUFFIXES:
        raise unknown_name("suffix", suffix, SUFFIXES)
    return suffix
