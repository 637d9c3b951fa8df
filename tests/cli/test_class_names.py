"""Sums, intersections and triples, as the command line writes them."""

import pytest

import pepcert as pc
from pepcert.cli.arguments import class_from


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("strongly-monotone & lipschitz", pc.LipschitzStronglyMonotone(0.5, 2)),
        ("smooth&strongly-convex+convex", pc.SmoothStronglyConvex(0.5, 2) + pc.Convex()),
        (
            "triples:lipschitz-strongly-monotone",
            pc.WithTriples(pc.LipschitzStronglyMonotone(0.5, 2)),
        ),
    ],
)
def test_a_class_by_its_words(names, expected):
    assert class_from(names, {"mu": 0.5, "L": 2}) == expected
