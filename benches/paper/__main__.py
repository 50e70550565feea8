"""Repeats the paper's experiments, and sets our figures beside its own.

parts:
  seeds           the 3-level SwissRoll on four sets of random points
  decompositions  Table 2
  eigenpairs      Tables 3 to 6
  errors          the errors of the coarse levels, as a picture
  appendices      the two examples, with their pictures
  times           Table 7, which --docs leaves out; it needs an idle machine for two minutes

Without a part, all run. The exit status is 1 if a bound or a target is missed.
"""

import argparse
import shutil
import sys
from collections.abc import Callable
from pathlib import Path

from benches.compare.runner import build_command
from benches.harness.process import ROOT
from benches.paper import counts, pictures, published, times
from benches.paper.lab import Lab

HOME = ROOT / "target/bench"
PAGE = ROOT / "docs/paper.md"


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "benches/paper/run", description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    add = parser.add_argument
    add("parts", nargs="*", metavar="PART")
    add("--data", type=Path, default=HOME / "data", help="where the matrices are, or are written")
    add("--out", type=Path, default=HOME / "paper", help="gets the tables and the pictures")
    add("--pairs", type=int, action="append", choices=list(published.SECONDS), help="to time (300)")
    add("--limit", type=float, default=110, help="seconds for each baseline (110)")
    add("--hier-eig", type=Path, metavar="PROGRAM", help="run this instead of building the command")
    add("--docs", action="store_true", help="write the results into docs/paper.md")
    return parser.parse_args()


def publish(tables: dict[str, str], new_pictures: list[Path]) -> None:
    page = PAGE.read_text()
    for name, text in tables.items():
        start = page.index("\n", page.index(f"<!-- {name} -->"))
        page = f"{page[:start]}\n{text}\n{page[page.index('<!-- end -->', start) :]}"
    PAGE.write_text(page)
    for picture in new_pictures:
        shutil.copy(picture, PAGE.with_name("pictures"))


def main() -> int:
    options = parse_options()
    parts: dict[str, Callable[[Lab], dict[str, str]]] = {
        "seeds": counts.seeds,
        "decompositions": counts.decompositions,
        "eigenpairs": counts.eigenpairs,
        "errors": counts.coarse_errors,
        "appendices": pictures.appendices,
        "times": lambda lab: times.compare(lab, options.pairs or [300], options.limit),
    }
    if unknown := set(options.parts) - set(parts):
        print(f"{min(unknown)} is not one of {', '.join(parts)}", file=sys.stderr)
        return 2
    options.out.mkdir(parents=True, exist_ok=True)
    program = options.hier_eig.resolve() if options.hier_eig else build_command()
    lab = Lab(program, options.data, options.out)
    for part in options.parts or parts:
        old = {picture: picture.stat().st_mtime for picture in lab.out.glob("*.png")}
        tables = parts[part](lab)
        for name, text in tables.items():
            (lab.out / f"{name}.md").write_text(f"{text}\n")
            print(f"## {name}\n\n{text}\n", flush=True)
        if options.docs and part != "times":
            publish(tables, [p for p in lab.out.glob("*.png") if old.get(p) != p.stat().st_mtime])
    for fault in lab.faults:
        print(f"MISSED {fault}", file=sys.stderr)
    return 1 if lab.faults else 0


if __name__ == "__main__":
    sys.exit(main())
