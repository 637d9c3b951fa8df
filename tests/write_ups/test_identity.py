"""The identity that a proof is printed from holds exactly."""

from pathlib import Path

import pytest
from flint import fmpq

from pepcert.exact.forms import Form, add_forms, square
from pepcert.proof.certificate import any_certificate
from pepcert.proof.theorems.parts import PARTS, Part
from pepcert.proof.upper import Total, remainder
from pepcert.write_ups.identity import induction_identity, worst_case_identity

STORED = Path(__file__).parent.parent / "certificates"


def stored(name):
    return any_certificate((STORED / f"{name}.json").read_text("utf-8"))._claim


def left_less_right(identity):
    known = (
        (-w, fact if isinstance(fact, Form) else add_forms(identity.statement.terms(fact)))
        for w, fact, _ in identity.known
    )
    return add_forms([*identity.left, *known, *((-w, square(v)) for w, v in identity.squares)])


@pytest.mark.parametrize("name", ["gd", "matrix", "nonconvex", "proximal"])
def test_of_a_worst_case(name):
    claim, miss = stored(name), Total()
    miss.add(fmpq(1), left_less_right(worst_case_identity(claim.statement, claim.multipliers)))
    assert not any([miss.constant, *miss.values.values(), *remainder(claim.statement, miss)])


@pytest.mark.parametrize("part_name", PARTS)
@pytest.mark.parametrize("name", ["theorem-gd", "theorem-ogm"])
def test_of_an_induction(name, part_name):
    claim = stored(name)
    part = Part(claim.subject, part_name)
    miss = left_less_right(induction_identity(claim, part))
    assert all(map(part.domain.is_zero, [miss.constant, *part.entries(miss).values()]))
