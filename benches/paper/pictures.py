"""The figures of the experiments and of the two appendices."""

import subprocess
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from benches.harness.process import ROOT
from benches.paper.lab import Lab
from benches.workloads import Array


def save(figure: Figure, path: Path) -> None:
    """As a PNG with a palette, which is a third of the size."""
    figure.savefig(path, dpi=90)
    Image.open(path).convert("RGB").quantize(96, dither=Image.Dither.NONE).save(path, optimize=True)


def level_errors(panels: dict[str, dict[int, tuple[Array, float]]], path: Path) -> None:
    figure = Figure(figsize=(10, 3.2), layout="constrained")
    for axes, (name, levels) in zip(figure.subplots(1, len(panels)), panels.items(), strict=True):
        for level, (errors, bound) in levels.items():
            # The first pair is the constant vector, which every level holds exactly.
            numbers, colour = np.arange(2, len(errors) + 1), f"C{level - 1}"
            axes.semilogy(numbers, errors[1:], ".", ms=3, color=colour, label=f"level {level}")
            axes.axhline(bound, color=colour, linestyle="--", linewidth=1)
        axes.set(title=name, xlabel="pair")
        axes.legend(loc="lower right", fontsize=8, ncols=2)
    figure.supylabel("error in 1/λ; dashed: ε", fontsize=10)
    save(figure, path)


def kronig_penney(data: Path, path: Path) -> None:
    lines = (line.split(",") for line in data.read_text().splitlines())
    rows = {(int(n), name): np.array(numbers, float) for n, name, *numbers in lines}
    figure = Figure(figsize=(10, 7), layout="constrained")
    grid = figure.subplots(3, 3, sharey="row")
    for n, (values, linear, log) in zip(sorted({key[0] for key in rows}), grid.T, strict=True):
        values.plot(np.arange(1, 51), rows[n, "exact values"], "k-", linewidth=1, label="exact")
        for name, marker in ("first", "o"), ("second", "x"):
            found, function = rows[n, f"{name} values"], rows[n, f"{name} function"]
            values.plot(np.arange(1, 51), found, marker, ms=4, mfc="none", label=f"{name} pass")
            x = np.linspace(0, 50, len(function), endpoint=False)
            linear.plot(x, function, linewidth=1)
            log.semilogy(x, abs(function), linewidth=1)
        values.set(title=f"N = {n}", xlabel="pair")
        linear.set(xlim=(19, 31), xlabel="x")
        log.set(ylim=(1e-11, 1), xlabel="x")
    grid[0, 0].legend()
    for axes, label in zip(grid[:, 0], ["eigenvalue", "ψ", "|ψ|"], strict=True):
        axes.set_ylabel(label)
    save(figure, path)


def partition(data: Path, path: Path) -> None:
    rows = np.loadtxt(data, delimiter=",")
    x, y, _, *vectors = rows[np.argsort(rows[:, 2])].T
    figure = Figure(figsize=(10, 3.7), layout="constrained")
    grid = figure.subplots(2, 6)
    for at, vector in enumerate(vectors):
        row, cut = divmod(at, 3)
        largest = abs(vector).max()
        for axes, colour in zip(
            grid[row, 2 * cut :], (vector / largest, 0.8 * np.sign(vector)), strict=False
        ):
            axes.scatter(x, y, c=colour, s=1.5, linewidths=0, cmap="coolwarm", vmin=-1, vmax=1)
            axes.set(aspect="equal", xticks=[], yticks=[], frame_on=False)
        grid[0, 2 * cut].set_title(f"vector {2 * cut + 2}", fontsize=10)
        grid[0, 2 * cut + 1].set_title("its sign", fontsize=10)
    grid[0, 0].set_ylabel("exact")
    grid[1, 0].set_ylabel("compressed")
    save(figure, path)


def example(name: str, *arguments: str | Path) -> str:
    command = ["cargo", "run", "--quiet", "--release", "--example", name, "--", *arguments]
    return subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, text=True, check=True).stdout


def appendices(lab: Lab) -> dict[str, str]:
    data = lab.out.resolve() / "example.csv"
    wells = example("kronig_penney", data)
    kronig_penney(data, lab.out / "kronig-penney.png")
    cuts = example("spectral_partition", "/usr/share/glmark2/models/bunny.obj", data)
    partition(data, lab.out / "bunny-partition.png")
    data.unlink()
    return {"kronig-penney": wells.strip(), "partition": cuts.strip()}
