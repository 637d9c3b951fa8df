"""A matrix that the checker would refuse is refused before any solve."""

import pytest

import pepcert as pc


def test_a_matrix_past_the_limit_is_refused_when_it_is_required(monkeypatch):
    monkeypatch.setattr("pepcert.proof.semidefinite.MAX_ORDER", 2)
    problem = pc.Problem()
    s = problem.scalar()
    problem.require(pc.Semidefinite([[s] * 2] * 2))
    with pytest.raises(pc.InputError, match="rows of a matrix inequality"):
        problem.require(pc.Semidefinite([[s] * 3] * 3))
