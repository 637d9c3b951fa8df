"""`write_proof`: a certificate as a proof that a person can read."""

from __future__ import annotations

import os
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from pepcert.disk import read_text, write_atomically
from pepcert.errors import InputError, unknown_name
from pepcert.proof.certificate import Certificate, RateCertificate, any_certificate, check
from pepcert.proof.evidence import RejectedError
from pepcert.proof.notation import Notation, WithFractions
from pepcert.proof.strict_json import MalformedError
from pepcert.proof.theorem import Block, as_text, theorem_blocks
from pepcert.sdp.simplify.weights import simplified
from pepcert.worst_cases.result import Result
from pepcert.write_ups.argument import proof_blocks
from pepcert.write_ups.latex import Latex, Markdown, latex_page, markdown_page
from pepcert.write_ups.script import sympy_script

SUFFIXES = (".tex", ".md", ".txt", ".py", ".json")


@dataclass(frozen=True, repr=False)
class Proof:
    #: The certificate that the text is written from. The checker has accepted it.
    certificate: Certificate

    def __post_init__(self) -> None:
        claim = self.certificate._claim
        if claim.upper is None:
            raise InputError("this certificate has no upper bound, so it has no proof to write")
        try:
            check(claim)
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
        return self.lower == self.upper

    @property
    def inequalities(self) -> int:
        """How many instances of the classes' conditions it uses."""
        multipliers = self.certificate._claim.multipliers
        return len(multipliers.conditions) if multipliers else 0

    def latex(self) -> str:
        """A whole document."""
        return latex_page(self._sections(Latex(), r"$\mathbb{R}^d$", "$d$"))

    def markdown(self) -> str:
        return markdown_page(self._sections(Markdown(), r"$\mathbb{R}^d$", "$d$"))

    def script(self) -> str:
        """A Python script that checks the upper bound with SymPy alone."""
        return sympy_script(self.certificate._claim)

    def save(self, path: str | os.PathLike[str]) -> None:
        """By the suffix: .tex, .md, .txt, .py for the script, or .json for the certificate."""
        writers = {".tex": self.latex, ".md": self.markdown, ".py": self.script}
        if (suffix := checked_suffix(path)) == ".json":
            self.certificate.save(path)
        else:
            write_atomically(path, writers[suffix]() if suffix in writers else f"{self!r}\n")

    def _sections(self, notation: Notation, space: str, d: str) -> dict[str, list[Block]]:
        claim = self.certificate._claim
        return {
            "Theorem": [f"In {space}, for any {d}:", *theorem_blocks(claim, notation)],
            "Proof": proof_blocks(claim, notation),
        }

    def __repr__(self) -> str:
        sections = self._sections(WithFractions(), "R^d", "d")
        return "\n\n".join(f"{title}. {as_text(blocks)}" for title, blocks in sections.items())

    def _repr_markdown_(self) -> str:
        return self.markdown()


def write_proof(
    source: Result | Certificate | str | os.PathLike[str], *, simplify: bool = True
) -> Proof:
    """The proof of a result, a certificate or a certificate's file.

    With `simplify` it looks for one with fewer inequalities and smaller fractions, and with no gap
    if the worst case is a simple rational. Otherwise its bound may be a relative 1e-6 weaker.
    """
    if isinstance(source, Result):
        if source.certificate is None:
            raise InputError(f"this result is {source.status}, so it has no proof")
        source = source.certificate
    is_read = isinstance(source, Certificate | RateCertificate)
    loaded = source if is_read else any_certificate(read_text(source))  # type: ignore[arg-type]
    if not isinstance(loaded, Certificate):
        raise InputError("a rate or a cycle has no written proof; `verify` prints its theorem")
    proof = Proof(loaded)
    return Proof(Certificate(simplified(loaded._claim))) if simplify else proof


def checked_suffix(path: str | os.PathLike[str]) -> str:
    if (suffix := Path(path).suffix.lower()) not in SUFFIXES:
        raise unknown_name("suffix", suffix, SUFFIXES)
    return suffix
