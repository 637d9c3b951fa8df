"""Each bound in reports/ is the one that its certificate proves."""

import re
from fractions import Fraction
from pathlib import Path

import pepcert as pc

REPORTS = Path(__file__).parent.parent / "reports"


def test_every_reported_bound_has_a_valid_certificate():
    links = re.findall(
        r"\[(.+?)\]\((certificates/.+?)\)", (REPORTS / "README.md").read_text("utf-8")
    )
    assert links
    assert {REPORTS / file for _, file in links} == set(REPORTS.glob("certificates/*"))
    for bound, file in links:
        assert pc.verify(REPORTS / file).upper == Fraction(bound)
