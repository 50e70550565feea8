"""The worked examples give the right numbers and a picture, and the manual's code is theirs."""

import re
import runpy
import sys
from pathlib import Path

import matplotlib.image
import numpy as np
import scipy.sparse.linalg
from numpy.testing import assert_allclose

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "python/examples"


def run(name, folder, monkeypatch, *arguments):
    picture = folder / "picture.png"
    monkeypatch.setattr(sys, "argv", [name, str(picture), *map(str, arguments)])
    results = runpy.run_path(str(EXAMPLES / name))
    assert matplotlib.image.imread(picture).std() > 0.01  # A blank one has 0.
    return results


def test_vibration(tmp_path, monkeypatch):
    got = run("vibration.py", tmp_path, monkeypatch)
    squares = scipy.sparse.linalg.eigsh(got["K"], 6, got["M"], sigma=0, tol=1e-9)[0]
    assert_allclose(got["hertz"], np.sqrt(squares) / (2 * np.pi), rtol=1e-6)


def test_embedding(tmp_path, monkeypatch):
    got = run("embedding.py", tmp_path, monkeypatch)
    assert_allclose(got["values"][1], got["values"][2])
    edges = tmp_path / "edges.txt"
    edges.write_text("".join(f"v{i} v{(i + 1) % 50}\n" for i in range(50)))
    got = run("embedding.py", tmp_path, monkeypatch, edges)
    assert_allclose(got["values"], 1 - np.cos(2 * np.pi / 50 * np.r_[0, 1, 1, 2]), atol=1e-13)


def test_hamiltonian(tmp_path, monkeypatch):
    got = run("hamiltonian.py", tmp_path, monkeypatch)
    n, momentum, field = np.arange(3)[:, None], np.arange(-8, 9), got["FIELD"]
    levels = (2 * n + abs(momentum) + 1) * np.hypot(1, field / 2) - momentum * field / 2
    assert_allclose(got["states"].eigenvalues, np.sort(levels, axis=None)[:8], rtol=3e-3)


def test_each_python_block_is_from_an_example_or_runs():
    sources, count = [path.read_text() for path in EXAMPLES.glob("*.py")], 0
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        names = {}
        for block in re.findall(r"^```python\n(.*?)^```", page.read_text(), flags=re.M | re.S):
            count += 1
            if not any(block in source for source in sources):
                exec(block, names)
    assert count >= 5
