"""`eigsh` against closed forms, and against SciPy's for all that is a matter of convention."""

import inspect

import numpy as np
import pytest
import scipy.sparse as sp
import scipy.sparse.linalg as sla
from numpy.testing import assert_allclose
from problems import chain, chain_values, check_pairs, grid, hidden, twisted

import hier_eig
from hier_eig import _lanczos, eigsh

N, K, SIGMA = 240, 5, 0.77
WHICH = ["LM", "SM", "LA", "SA", "BE"]
FORMS = [sp.csr_array, hidden]
CHAIN, VALUES, IDENTITY = chain(N), chain_values(N), sp.eye_array(N, format="csr")


def selected(values, which, sigma=None, mode="normal", k=K):
    theta = values
    if sigma is not None:
        theta = {"normal": 1, "buckling": values, "cayley": values + sigma}[mode] / (values - sigma)
    order = np.argsort(np.abs(theta) if which[1] == "M" else theta)
    low = {"S": k, "L": 0, "B": k // 2}[which[0]]
    return np.sort(values[np.r_[order[:low], order[len(order) - (k - low) :]]])


def test_the_signature_is_scipys():
    ours, theirs = (inspect.signature(f).parameters.values() for f in (eigsh, sla.eigsh))
    assert [(p.name, p.default, p.kind) for p in ours][: len(theirs)] == [
        (p.name, p.default, p.kind) for p in theirs
    ]


@pytest.mark.parametrize("which", WHICH)
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("with_mass", [False, True])
@pytest.mark.parametrize("sigma, mode", [(None, "normal"), (SIGMA, "normal"), (SIGMA, "cayley")])
def test_each_selection(sigma, mode, with_mass, form, which):
    a, mass = CHAIN - 1.9996 * IDENTITY, IDENTITY + CHAIN / 9 if with_mass else None
    exact = (VALUES - 1.9996) / (1 + with_mass * VALUES / 9)
    w, v = eigsh(form(a), K, form(mass) if with_mass else None, sigma, which, mode=mode)
    assert_allclose(w, selected(exact, which, sigma, mode), atol=1e-12)
    check_pairs(a, mass, w, v)


@pytest.mark.parametrize("which", ["LM", "LA", "SA", "BE"])
@pytest.mark.parametrize("sigma", [0.05, 0.4, -3.0])
def test_buckling(sigma, which):
    a, g = CHAIN + IDENTITY / 2, 3 * IDENTITY - CHAIN
    w, v = eigsh(a, K, g, sigma, which, mode="buckling")
    assert_allclose(w, selected((VALUES + 0.5) / (3 - VALUES), which, sigma, "buckling"), 1e-10)
    check_pairs(a, g, w, v, weight=a)


@pytest.mark.parametrize("which", WHICH[:4])
@pytest.mark.parametrize("form", [*FORMS, sp.csc_array])
@pytest.mark.parametrize("sigma", [None, SIGMA])
def test_complex_problems_with_repeated_eigenvalues(sigma, form, which):
    a, exact = grid(12, 12)
    h = twisted(a - 3.9 * sp.eye_array(144))
    w, v = eigsh(form(h), K, sigma=sigma, which=which)
    assert_allclose(np.sort(w), selected(exact - 3.9, which, sigma), atol=1e-12)
    check_pairs(h, None, w, v)


@pytest.mark.parametrize("vectors", [True, False])
@pytest.mark.parametrize("sigma", [None, 0.3])
@pytest.mark.parametrize("dtype", ["f", "d", "F", "D", "i"])
def test_the_order_and_the_types_are_scipys(dtype, sigma, vectors):
    a = sp.diags_array(np.r_[-90:-1:7, 2:100:7], dtype=dtype, format="csr")
    for which in WHICH[: 4 if dtype in "FD" else 5]:
        options = {"sigma": sigma, "which": which, "return_eigenvectors": vectors, "ncv": 27}
        ours, theirs = eigsh(a, 3, **options), sla.eigsh(a, 3, **options)
        for our, their in zip(ours, theirs, strict=True) if vectors else [(ours, theirs)]:
            assert (our.dtype, our.shape) == (their.dtype, their.shape)
        w, expected = (ours[0], theirs[0]) if vectors else (ours, theirs)
        # With vectors, ARPACK's complex driver leaves them as its Schur form has them.
        order = np.sort if vectors and dtype in "FD" else np.asarray
        assert_allclose(order(w), order(expected), rtol=1e-3)


@pytest.mark.parametrize("dtype", [np.int8, np.float32, np.float64, np.longdouble, np.complex64])
def test_each_format(dtype):
    a = chain(60).astype(dtype)
    forms = [a.asformat(name) for name in ("csr", "csc", "coo", "bsr", "dia", "lil", "dok")]
    wide = sp.csr_array(a)
    wide.indices, wide.indptr = a.indices.astype(np.int64), a.indptr.astype(np.int64)
    dense = a.toarray()
    for form in [*forms, wide, sp.csr_matrix(a), dense, dense.T, sla.aslinearoperator(a)]:
        for which in "SA", "LM":
            w, _ = eigsh(form, 2, which=which)
            assert_allclose(np.sort(w), selected(chain_values(60), which, k=2), rtol=1e-6)


def test_entries_are_factored_by_the_library(monkeypatch):
    monkeypatch.setattr(_lanczos, "splu", None)
    for which in WHICH:
        w, _ = eigsh(CHAIN, K, sigma=SIGMA, which=which)
        assert_allclose(w, selected(VALUES, which, SIGMA))


def test_a_shift_that_is_an_eigenvalue_and_many_copies():
    free = CHAIN - sp.diags_array(np.r_[1.0, np.zeros(N - 2), 1.0])
    a = sp.block_diag([free] * 7, format="csr")
    w, v = eigsh(a, 9, sigma=0)
    assert_allclose(w, np.r_[np.zeros(7), [4 * np.sin(np.pi / 2 / N) ** 2] * 2], atol=1e-13)
    check_pairs(a, None, w, v)


@pytest.mark.parametrize("which", WHICH)
def test_ends_that_meet_in_one_eigenvalue(which):
    w, v = eigsh(IDENTITY, K, 2 * IDENTITY, which=which)
    assert_allclose(w, 0.5)
    check_pairs(IDENTITY, 2 * IDENTITY, w, v)


def test_a_side_of_the_shift_that_is_crowded_or_empty():
    a = sp.block_diag([sp.csr_array((N, N)), CHAIN + IDENTITY], format="csr")
    assert_allclose(eigsh(a, K, sigma=0.1, which="LA")[0], VALUES[:K] + 1)
    assert_allclose(eigsh(CHAIN, K, sigma=-1, which="SA")[0], VALUES[-K:])


@pytest.mark.parametrize("change", [sp.csr_array, twisted])
def test_the_callers_inverses(change):
    a, mass = change(CHAIN), change(IDENTITY + CHAIN / 9)
    exact = VALUES / (1 + VALUES / 9)

    def inverse(matrix):
        return sla.LinearOperator((N, N), sla.splu(sp.csc_matrix(matrix)).solve, dtype=a.dtype)

    # As in SciPy, A itself is never applied beside OPinv.
    unused = sla.LinearOperator((N, N), pytest.fail, dtype=a.dtype)
    w, v = eigsh(unused, K, mass, SIGMA, OPinv=inverse(a - SIGMA * mass))
    assert_allclose(np.sort(w), selected(exact, "LM", SIGMA))
    check_pairs(a, mass, w, v)
    w, v = eigsh(hidden(a), K, hidden(mass), Minv=inverse(mass))
    assert_allclose(np.sort(w), exact[-K:])
    check_pairs(a, mass, w, v)


@pytest.mark.parametrize("options", [{"which": "SA"}, {"which": "LM"}, {"sigma": 0.5}])
def test_an_operator_in_single_precision(options):
    a = (chain(50) + sp.eye_array(50)).astype(np.float32)
    w, v = eigsh(hidden(a), 3, **options)
    exact = selected(chain_values(50) + 1, options.get("which", "LM"), options.get("sigma"), k=3)
    assert_allclose(w, exact, rtol=1e-4)
    check_pairs(a, None, w, v, accuracy=1e-3)


def test_no_convergence_keeps_the_pairs_that_converged():
    a = sp.diags_array(np.r_[1e3, 1 + VALUES])
    with pytest.raises(sla.ArpackNoConvergence) as caught:
        eigsh(a, K, maxiter=2)
    assert_allclose(caught.value.eigenvalues, [1e3])
    check_pairs(a, None, caught.value.eigenvalues, caught.value.eigenvectors)
    assert hier_eig.ArpackNoConvergence is sla.ArpackNoConvergence


@pytest.mark.parametrize(
    "options",
    [
        {"A": CHAIN[:5]},
        {"M": chain(5)},
        {"k": 0},
        {"k": N},
        {"which": "LR"},
        {"sigma": 1.0, "mode": "other"},
        {"OPinv": IDENTITY},
        {"Minv": IDENTITY},
        {"Minv": IDENTITY, "M": IDENTITY, "sigma": 1.0},
        {"ncv": 6},
        {"maxiter": 0},
        {"v0": np.zeros(N)},
        {"A": twisted(CHAIN), "which": "BE"},
        {"A": twisted(CHAIN), "sigma": 1.0, "mode": "cayley"},
    ],
)
@pytest.mark.filterwarnings("ignore:k >= N")
def test_the_exceptions_are_scipys(options):
    with pytest.raises((ValueError, TypeError, sla.ArpackError)) as theirs:
        sla.eigsh(**{"A": CHAIN, **options})
    with pytest.raises(theirs.type):
        eigsh(**{"A": CHAIN, **options})


@pytest.mark.parametrize("form", [sp.csr_array, sp.csr_array.toarray])
@pytest.mark.parametrize("which", ["LM", "SA"])
def test_what_scipy_would_get_wrong_is_refused(which, form):
    with pytest.raises(ValueError, match="not symmetric"):
        eigsh(form(sp.csr_array(sp.triu(CHAIN))), which=which)
    with pytest.raises(ValueError, match="finite"):
        eigsh(form(CHAIN * np.nan), which=which)


def test_an_operator_that_is_not_symmetric_gives_no_wrong_pair():
    with pytest.raises(sla.ArpackNoConvergence, match="far from symmetric"):
        eigsh(hidden(sp.csr_array(sp.triu(CHAIN))), 1, tol=0.1)
    # Of rank one, it has an exact pair all the same.
    left, right = np.ones(N), np.arange(N) / N
    w, v = eigsh(sla.LinearOperator((N, N), lambda x: left * (right @ x), dtype=float), 1)
    assert_allclose(w, right @ left)
    assert_allclose(v[:, 0], left / np.sqrt(N))


def test_all_pairs_of_a_dense_matrix():
    with pytest.warns(RuntimeWarning, match="k >= N"):
        assert_allclose(eigsh(chain(4).toarray(), 5, return_eigenvectors=False), chain_values(4))


def test_the_same_call_gives_the_same_bits():
    a = grid(20, 20)[0]
    first, again, other = (eigsh(a, which="SA", rng=seed)[1] for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


def test_a_start_of_one_symmetry_and_a_penalty_hide_nothing():
    line = 2 * np.eye(80) - np.eye(80, k=1) - np.eye(80, k=-1)
    right = np.linalg.eigvalsh(line)
    assert_allclose(eigsh(line, 1, v0=np.ones(80))[0], right[-1:])
    line[0, 0] = 1e20
    assert_allclose(eigsh(-line, 2, which="LA")[0], -np.linalg.eigvalsh(line[1:, 1:])[1::-1])
