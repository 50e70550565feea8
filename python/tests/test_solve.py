"""`solve`, and how the package lives with the interpreter."""

import os
import pickle
import signal
import threading
import tracemalloc
from importlib import metadata, resources

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from problems import chain, chain_values, check_pairs, grid, hidden, twisted
from scipy.sparse.linalg import LinearOperator, splu

import hier_eig
from hier_eig import IncompleteError, solve

N = 500
CHAIN, VALUES, IDENTITY = chain(N), chain_values(N), sp.eye_array(N, format="csr")
PARTS = [
    ({"k": 4}, VALUES[:4]),
    ({"k": 4, "largest": True}, VALUES[-4:]),
    ({"k": 3, "near": VALUES[200]}, VALUES[199:202]),
    ({"below": 0.001}, VALUES[VALUES < 0.001]),
    ({"between": (1, 1.1)}, VALUES[(VALUES >= 1) & (VALUES < 1.1)]),
    ({"between": (5, np.inf)}, VALUES[:0]),
]


@pytest.mark.parametrize("part, exact", PARTS)
@pytest.mark.parametrize("form", [sp.csr_array, hidden])
@pytest.mark.parametrize("change", [sp.csr_array, twisted])
def test_each_part_of_the_spectrum(change, form, part, exact):
    a = change(CHAIN)
    found = solve(form(a), **part)
    assert found.eigenvectors.shape == (N, len(exact)) and found.eigenvectors.dtype == a.dtype
    assert np.all(np.abs(found.eigenvalues - exact) <= found.error_bounds)
    assert np.all(found.error_bounds < 1e-6 * exact)
    assert found.positions.tolist() == list(range(len(exact)))
    assert (found.products["A"] > 0) == (form is hidden)
    if len(exact):
        check_pairs(a, None, found.eigenvalues, found.eigenvectors, accuracy=1e-6)


@pytest.mark.parametrize("form", [sp.csr_array, hidden])
def test_buckling(form):
    found = solve(form(CHAIN), 3, buckling=form(IDENTITY - CHAIN))
    assert_allclose(found.eigenvalues, VALUES[:3] / (1 - VALUES[:3]))
    check_pairs(CHAIN, IDENTITY - CHAIN, found.eigenvalues, found.eigenvectors, weight=CHAIN)


def test_options_and_the_report():
    first = solve(CHAIN, 4, method="direct", certify=True, threads=1, seed=-1, memory_limit=2**30)
    assert (first.method, first.check, first.cuts_cluster) == ("direct", "inertia", False)
    assert 0 < first.phase_seconds["factorize"] < first.seconds
    rest = solve(CHAIN, 2, deflate=first.eigenvectors[:, ::2], start=np.ones(N), vectors=False)
    assert_allclose(rest.eigenvalues, VALUES[[1, 3]])
    assert rest.eigenvectors.shape == (N, 0)
    for hint in {"coordinates": np.arange(N)}, {"near_null": np.ones(N)}:
        assert_allclose(solve(CHAIN, 2, method="hierarchical", **hint).eigenvalues, VALUES[:2])


def test_what_a_matrix_free_caller_can_offer():
    inverse = LinearOperator((N, N), splu(sp.csc_matrix(CHAIN)).solve, dtype=float)
    for name, offer in ("preconditioner", inverse), ("shifted_solve", (0, inverse)):
        found = solve(hidden(CHAIN), 3, hidden(2 * IDENTITY), **{name: offer})
        assert_allclose(found.eigenvalues, VALUES[:3] / 2)
        assert found.products[name] > 0 and found.products["M"] > 0


def test_repairs_are_reported():
    a, mass = (sp.block_diag([x, sp.csr_array((2, 2))]) for x in (CHAIN, IDENTITY))
    found = solve(a + 1e-7 * (sp.triu(a) - sp.tril(a)), 2, mass)
    assert found.empty_rows == 2 and 0 < found.asymmetry < 1e-6
    assert_allclose(found.eigenvalues, VALUES[:2])


@pytest.mark.parametrize(
    "options, words",
    [
        ({}, "give k"),
        ({"k": -1}, "k = -1"),
        ({"k": N + 1}, "out of range"),
        ({"k": 1, "below": 1}, "takes no k"),
        ({"k": 1, "near": 1, "largest": True}, "exclude each other"),
        ({"k": 1, "M": IDENTITY, "buckling": IDENTITY}, "in place of M"),
        ({"k": 1, "M": -IDENTITY}, "buckling"),
        ({"k": 1, "M": sp.triu(CHAIN)}, "M: .*not symmetric"),
        ({"k": 1, "method": "best"}, "hierarchical"),
        ({"k": 1, "tol": 2}, "tolerance"),
        ({"k": 1, "start": np.ones(3)}, "start vectors"),
        ({"k": 1, "start": np.ones(N) * 1j}, "complex"),
        ({"k": 1, "coordinates": np.ones((7, 2))}, "coordinates"),
    ],
)
def test_bad_input_names_its_cause(options, words):
    with pytest.raises(ValueError, match=words):
        solve(CHAIN, **options)


@pytest.mark.parametrize("form", [sp.csr_array, hidden])
def test_progress_cancels_and_raises_on_the_calling_thread(form):
    news = []
    solve(form(CHAIN), 4, progress=lambda now: news.append((now, threading.current_thread())))
    assert {thread for _, thread in news} == {threading.current_thread()}
    assert news[-1][0].wanted == 4 and "verify" in {now.phase for now, _ in news}
    with pytest.raises(IncompleteError) as caught:
        solve(form(CHAIN), 4, progress=lambda now: True)
    copy = pickle.loads(pickle.dumps(caught.value))
    assert copy.shortfall == "cancelled" and len(copy.partial.eigenvalues) < 4
    with pytest.raises(ZeroDivisionError):
        solve(form(CHAIN), 4, progress=lambda now: 1 / 0)


@pytest.mark.parametrize("tol", [1e-3, 1e-5])
def test_a_target_on_an_eigenvalue_at_a_loose_tolerance(tol):
    """A pair at the shift, if it were locked this roughly, would stall the others."""
    child = np.arange(1, 300)
    edges = sp.csr_array((1e8 ** (child * 0.618 % 1), (child, child // 2)), shape=(300, 300))
    a = sp.csr_array(sp.diags_array((edges + edges.T).sum(axis=0)) - edges - edges.T)
    values = np.linalg.eigvalsh(a.toarray())
    for target in values[[240, 270, 280]]:
        nearest = np.sort(values[np.argsort(abs(values - target))[:17]])
        assert_allclose(solve(a, 17, near=target, tol=tol).eigenvalues, nearest, rtol=tol)


def test_an_operators_exception_reaches_the_caller():
    with pytest.raises(KeyError):
        solve(LinearOperator((N, N), lambda x: {}[0], dtype=float), 1)


@pytest.mark.parametrize("form", [sp.csr_array, hidden])
def test_ctrl_c_from_a_thread_that_runs_meanwhile(form, request):
    """The timer needs the GIL to send the signal, and the solve would take minutes."""
    # A background job starts with the signal ignored.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, previous))
    a = form(grid(600, 600)[0])
    timer = threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        solve(a, 50, method="filtered", threads=1)
    assert_allclose(solve(CHAIN, 1).eigenvalues, VALUES[:1])


@pytest.mark.parametrize("form", [sp.csr_array, sp.csc_array, twisted])
def test_compressed_arrays_are_borrowed(form):
    a = form(grid(70, 70)[0])
    tracemalloc.start()
    hier_eig.eigsh(a, 2, sigma=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < a.indices.nbytes / 2


def test_the_package_is_typed_and_has_one_version():
    assert hier_eig.__version__ == metadata.version("hier_eig")
    assert all((resources.files(hier_eig) / name).is_file() for name in ("py.typed", "_native.pyi"))
