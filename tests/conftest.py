"""The tests run in several processes, whose BLAS threads would only spin against each other."""

import os

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture
def by_chain(monkeypatch):
    """Short problems are then treated as long ones are."""
    monkeypatch.setattr("pepcert.sdp.search._LONG", {True: 0, False: 0})
    monkeypatch.setattr("pepcert.sdp.search._may_hold_all", lambda _: False)


@pytest.fixture
def no_search(monkeypatch):
    """`theorem` poses a step and holds it against its method, and then runs out of time."""
    monkeypatch.setattr("pepcert.theorems.theorem.find_theorem", lambda *_: None)
    monkeypatch.setattr("pepcert.theorems.theorem.seconds_left", lambda: 0)
