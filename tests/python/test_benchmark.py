"""The benchmark's judge catches wrong answers, and its peer gives right ones."""

import json
import sys
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp

from benches import workloads
from benches.compare import tables
from benches.compare.results import Results, Run
from benches.compare.runner import build_arpack_peer
from benches.compare.suites import CHOLMOD, Case
from benches.harness.check import Accuracy, compare_values, measure_accuracy
from benches.harness.process import run_measured

N, K = 200, 70
ANGLES = np.arange(1, K + 1) * np.pi / (N + 1)
A = workloads.grid(N)
M = 6 * sp.eye_array(N) - A
VALUES = 2 - 2 * np.cos(ANGLES)
VECTORS = np.sqrt(2 / (N + 1)) * np.sin(np.outer(np.arange(1, N + 1), ANGLES))


def test_exact_pairs_meet_the_contract():
    assert measure_accuracy(A, None, VALUES, VECTORS).meets_contract
    mass = 6 - VALUES
    assert measure_accuracy(A, M, VALUES / mass, VECTORS / np.sqrt(mass)).meets_contract


@pytest.mark.parametrize("factor", [1 + 2e-8, np.nan])
def test_a_wrong_eigenvalue_is_caught(factor):
    values = np.r_[VALUES[:-1], VALUES[-1] * factor]
    assert not measure_accuracy(A, None, values, VECTORS).meets_contract


def test_a_pair_given_twice_is_caught():
    twice = [*range(K), 0]
    accuracy = measure_accuracy(A, None, VALUES[twice], VECTORS[:, twice])
    assert accuracy.residual <= 1
    assert not accuracy.meets_contract


def test_a_skipped_eigenvalue_is_laid_at_the_right_door():
    margins = measure_accuracy(A, None, VALUES, VECTORS).margins[:-1]
    whole, gapped = VALUES[:-1], np.delete(VALUES, 3)
    assert compare_values(whole, whole * (1 + 1e-9), margins) == "agree"
    assert compare_values(gapped, whole, margins) == "we skipped"
    assert compare_values(whole, gapped, margins) == "they skipped"


def test_a_wrong_result_gets_no_speed_up(tmp_path):
    accuracy = Accuracy(0.5, 1e-15, [1e-8, 1e-8])
    ours = Run(Case("cube", 100, "auto"), "solved", 2.0, 2.0, 1.0, 9, 0.0, "")
    ours = replace(ours, eigenvalues=[1.0, 2.0], accuracy=accuracy)
    peer = replace(ours, case=Case("cube", 100, CHOLMOD), seconds=10.0)

    def render(run):
        Results("", [], ["main"], {run.case: run, peer.case: peer}).save(tmp_path / "r.json")
        return tables.render(Results.load(tmp_path / "r.json"))

    assert "5.00×" in render(ours)
    assert "Not for publication" in render(replace(ours, load=1.0))
    for change in {"eigenvalues": [1.0, 3.0]}, {"accuracy": replace(accuracy, residual=1.5)}:
        text = render(replace(ours, **change))
        assert "WRONG" in text
        assert "5.00×" not in text


def test_memory_is_the_childs_own_and_time_is_limited():
    ballast = np.ones(2**25)
    done = run_measured([sys.executable, "-c", "b'x' * 2**26"], 60)
    assert 64 < done.peak_mb < ballast.nbytes / 2**20
    assert run_measured(["sleep", "60"], 0.05).timed_out


@pytest.mark.parametrize("mode", ["--shift=0", "--shift=-0.01", "--products", "pencil"])
def test_the_arpack_peer_finds_the_closed_form(mode, tmp_path):
    workloads.write(tmp_path, "line", (A, M))
    flags, expected = [mode], VALUES
    if mode == "pencil":
        flags = ["--mass", tmp_path / "line.mass.mtx", "--shift=-0.01"]
        expected = VALUES / (6 - VALUES)
    command = [build_arpack_peer(tmp_path), tmp_path / "line.mtx", "-k", str(K), *flags]
    done = run_measured([*command, "--vectors", tmp_path / "x.npy"], 60)
    values = np.array(json.loads(done.stdout)["eigenvalues"])
    np.testing.assert_allclose(np.sort(values), expected, rtol=1e-8)
    vectors = np.load(tmp_path / "x.npy")
    assert measure_accuracy(A, M if mode == "pencil" else None, values, vectors).meets_contract
