"""A certificate as one Lean file, and Lean's verdict on it."""

from __future__ import annotations

import re
import shutil
import subprocess
import tempfile
from dataclasses import replace
from pathlib import Path

from pepcert.disk import read_text
from pepcert.errors import InputError, RejectedError
from pepcert.proof.certificate import AnyCertificate, Verification, any_certificate
from pepcert.proof.claim import Claim
from pepcert.proof.rates.checks import RateClaim
from pepcert.proof.theorems.checks import TheoremClaim
from pepcert.write_ups.lean.induction import Induction
from pepcert.write_ups.lean.names import Export
from pepcert.write_ups.lean.prelude import copied
from pepcert.write_ups.lean.rates import rate
from pepcert.write_ups.lean.terms import refuse
from pepcert.write_ups.lean.worst_case import worst_case

#: Lean's own, on which all of its classical mathematics rests.
AXIOMS = {"propext", "Classical.choice", "Quot.sound"}
_NO_LEAN = (
    "there is no `lean` on the PATH. Install Lean 4.33, with "
    "`micromamba install -c conda-forge lean4=4.33` or with elan (https://lean-lang.org/install)"
)
_HEADER = """\
/- A proof from pepcert, for Lean 4.33 with no library: `lean FILE` checks it.
Read the definitions, which come first, and the statement of `theorem bound`, which comes last. -/
"""
_OPTIONS = """\
open Pepcert Lean.Grind
set_option autoImplicit false
set_option maxRecDepth 100000
set_option maxHeartbeats 0
set_option exponentiation.threshold 100000
set_option linter.unusedVariables false
"""
_UNCOVERED = {"CycleClaim": "a cycle", "DivergenceClaim": "a divergence"}


def exported(certificate: AnyCertificate) -> Export:
    claim = certificate._claim
    if isinstance(claim, Claim):
        return worst_case(claim)
    if isinstance(claim, TheoremClaim):
        return Induction(claim).export()
    if isinstance(claim, RateClaim):
        return rate(claim)
    refuse(_UNCOVERED.get(type(claim).__name__, "a symbolic inequality"))


def lean_file(export: Export, *, standalone: bool = True) -> str:
    """Unless it stands alone, it imports the prelude, which must then have been compiled."""
    modules = list(dict.fromkeys(["Optimality", *export.modules]))
    imports = "".join(f"import Pepcert.{module}\n" for module in modules)
    blocks = [_HEADER, copied(modules) if standalone else imports, _OPTIONS]
    if export.data:
        data = "\n\n".join(export.data)
        blocks.append(f"noncomputable section\nnamespace Evidence\n\n{data}\n\nend Evidence\nend\n")
    proof = "".join(f"  {line}\n" for line in export.proof)
    return "\n".join([*blocks, f"{export.statement} := by\n{proof}", "#print axioms bound\n"])


def check(text: str) -> None:
    """Raises RejectedError unless the `lean` on the PATH accepts it, with its own axioms only."""
    if (lean := shutil.which("lean")) is None:
        raise InputError(_NO_LEAN)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "Bound.lean")).write_text(text, encoding="utf-8")
        run = subprocess.run([lean, path], capture_output=True, encoding="utf-8", errors="replace")
    if run.returncode:
        raise RejectedError(
            f"Lean ended with the code {run.returncode}:\n{run.stdout + run.stderr:.2000}"
        )
    found = re.search(r"^'bound' depends on axioms: \[([^]]*)\]\s*\Z", run.stdout, re.MULTILINE)
    if found is None or not {*found[1].replace(",", " ").split()} <= AXIOMS:
        raise RejectedError(f"Lean did not report its own axioms alone:\n{run.stdout[-2000:]}")


def verdict_of_lean(path: Path, verdict: Verification) -> Verification:
    """For a file that the exact checker accepted: the same, with the statement that Lean did."""
    export = exported(any_certificate(read_text(path)))
    try:
        check(lean_file(export))
    except RejectedError as error:
        return Verification(False, reason=f"the exact checker accepted it, but {error}")
    text = f"Lean accepted this statement, with no axiom but its own.\n\n{export.statement}"
    return replace(verdict, theorem=text, _blocks=[text])
