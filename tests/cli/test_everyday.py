"""Valid questions of unusual kinds get an answer, and a refusal gives its true reason."""

import subprocess
import sys
import time
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import pepcert as pc
from pepcert.saving import check_destination

GD, CONVEX = pc.methods.gd, pc.SmoothConvex()


@pytest.mark.parametrize("hold", [np.array, sparse.csr_matrix, sparse.coo_array, "DataFrame"])
def test_a_matrix_in_any_container(hold):
    hold = getattr(pytest.importorskip("pandas"), hold) if isinstance(hold, str) else hold
    rows = ((0.25, 0.75), (0.5, 0.5))
    assert pc.Network(CONVEX, mixing=hold(np.array(rows))).mixing == rows
    assert pc.Scheme(hold(np.tril(rows))) == pc.Scheme([[0.25], [0.5, 0.5]])


def test_a_claim_at_horizons_from_numpy():
    assert pc.check_claim(GD, CONVEX, np.arange(1, 3), "1/n").verdict == "proved"


def test_a_spectrum_and_a_ring_from_numpy():
    assert pc.Network(CONVEX, spectrum=np.array([-0.5, 0.5])).spectrum == (-0.5, 0.5)
    assert pc.Network.ring(np.int64(3)) == [[Fraction(1, 3)] * 3] * 3


@pytest.mark.slow
def test_a_map_over_fractions_in_text_is_shown():
    grid = {"h": [1], "mu": ["1/2"]}
    found = pc.rate_map(GD, pc.SmoothStronglyConvex(mu=0.1), grid, jobs=1)
    assert "h = 1, mu = 0.5" in repr(found)
    assert found.plot().axes[0].get_ylabel() == "mu"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("h", "mu", "claim"), [(0, 0, "1/2"), (1, 0, "1e400/n"), (1, 1e-6, "1/(2*n)")]
)
def test_a_true_claim_with_odd_numbers_is_proved(h, mu, claim):
    cls = pc.SmoothStronglyConvex(mu=mu) if mu else CONVEX
    assert pc.theorem(GD, cls, params={"h": h}, claim=claim).status == "proved"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("h", "claim", "limit"), [(3, "4**n/2", "c <= 1"), (1, "1+1/n**41", "degree at most 8")]
)
def test_a_claim_out_of_reach_is_told_the_limit(h, claim, limit):
    assert limit in pc.theorem(GD, CONVEX, params={"h": h}, claim=claim).reason


@pytest.mark.slow
def test_a_linear_bound_far_out_is_rounded_up():
    found = pc.theorem(GD, pc.SmoothStronglyConvex(mu=0.1), metric="distance2")
    assert found.bound(100) == Fraction(81, 100) ** 100
    exact = Fraction(81, 100) ** 20_000
    assert exact < found.bound(20_000) < exact * (1 + Fraction(1, 10**20))
    assert 0 < found.bound(10**12) < exact


def test_the_time_limit_holds_while_a_method_is_traced():
    def endless(f, x, n):
        while True:
            time.sleep(0.01)
            x = x - f.grad(x)

    assert "time limit" in pc.certify(endless, CONVEX, 1, time_limit=0.05).reason


def test_a_folder_that_refuses_is_tried_once(tmp_path, monkeypatch):
    def refuse(path, *_):
        tried.append(path)
        raise PermissionError(13, "Permission denied")

    tried = []
    with monkeypatch.context() as patch:
        patch.setattr("os.open", refuse)
        patch.setattr("tempfile.TemporaryFile", None)  # On Windows it would try 2**31 names.
        with pytest.raises(pc.InputError, match="cannot write"):
            check_destination(tmp_path / "proof.json")
    assert len(tried) == 1


@pytest.mark.skipif(sys.platform != "linux", reason="it needs /dev/full")
def test_output_that_goes_nowhere_is_no_verdict():
    line = [sys.executable, "-m", "pepcert", "verify"]
    line.append(Path(__file__).parent.parent / "certificates" / "gd.json")
    with open("/dev/full", "w") as full:
        run = subprocess.run(line, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (run.returncode, run.stderr[:19]) == (2, "error: cannot write")
    with subprocess.Popen(line, stdout=subprocess.PIPE) as unread:
        unread.stdout.close()
    assert unread.returncode == 0
