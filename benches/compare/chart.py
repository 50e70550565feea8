"""Draws the times of the main problems as an SVG chart."""

from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure

from benches.compare.results import Results
from benches.compare.tables import caveats, rows, times

COLOURS = {"hier_eig": "#1565c0", "ARPACK": "#e08a1e", "SLEPc": "#8d99a6", "SciPy eigsh": "#c5ccd3"}


def draw(results: Results, path: Path) -> None:
    chosen = rows(results, "main")
    series = {
        "hier_eig": [row.run("auto") for row in chosen],
        "ARPACK": [row.arpack() for row in chosen],
        "SLEPc": [row.run("slepc") for row in chosen],
        "SciPy eigsh": [row.run("eigsh") for row in chosen],
    }
    series = {name: runs for name, runs in series.items() if any(runs)}
    if not series:
        return
    figure = Figure(figsize=(8, 1.4 + 0.15 * len(chosen) * (len(series) + 1)), layout="constrained")
    axes = figure.subplots()
    for offset, (name, runs) in enumerate(series.items()):
        labels = [row.time(run) if run else "" for row, run in zip(chosen, runs, strict=True)]
        if name == "hier_eig":
            for i, row in enumerate(chosen):
                if ratio := row.speedup(row.arpack()):
                    labels[i] += f"  ({times(ratio, row.arpack())} ARPACK's speed)"
        bars = axes.barh(
            [i * (len(series) + 1) + offset for i in range(len(chosen))],
            [run.seconds if run and run.outcome != "failed" else 0 for run in runs],
            height=0.9,
            color=COLOURS[name],
            label=name,
        )
        axes.bar_label(bars, labels, padding=3, fontsize=8)
    middles = [i * (len(series) + 1) + (len(series) - 1) / 2 for i in range(len(chosen))]
    axes.set_yticks(middles, [f"{row.problem}, k = {row.k}" for row in chosen])
    axes.invert_yaxis()
    axes.margins(x=0.1, y=0.01)
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_xlabel(f"Seconds to the k smallest eigenpairs, set-up included\n{results.hardware}")
    if caveats(results):
        axes.set_title("Not for publication", color="firebrick")
    figure.legend(loc="outside upper center", ncols=len(series), frameon=False)
    # Text stays text, and the same results give the same bytes.
    with mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": "hier_eig"}):
        figure.savefig(path, metadata={"Date": None})
