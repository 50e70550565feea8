"""Draws the README's eigenvectors of the bunny: python -m benches.picture DATA OUT.png"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benches.compare.runner import build_command, write_missing_problems
from benches.paper.pictures import save
from benches.workloads import bunny_points

PAIRS = (2, 10, 40, 120, 300)


def main(data: Path, picture: Path) -> None:
    write_missing_problems(data, ["bunny"])
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, "vectors.npy")
        solve: list[str | Path] = [build_command(), "solve", data / "bunny.mtx", "--vectors", file]
        subprocess.run([*solve, "-k", str(max(PAIRS))], check=True)
        vectors = np.load(file)
    x, y, depth = bunny_points().T
    order = np.argsort(depth)
    figure = Figure(figsize=(10, 2.2), layout="constrained")
    for axes, pair in zip(figure.subplots(1, len(PAIRS)), PAIRS, strict=True):
        vector = vectors[order, pair - 1]
        colour = vector / np.quantile(abs(vector), 0.97)
        axes.scatter(x[order], y[order], 4, colour, linewidths=0, cmap="coolwarm", vmin=-1, vmax=1)
        axes.set(aspect="equal", xticks=[], yticks=[], frame_on=False)
        axes.set_title(f"vector {pair}", fontsize=10)
    save(figure, picture)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
