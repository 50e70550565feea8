"""manual.py SOURCES: the code in README.md and docs/ is code that works.

A C, C++ or Fortran block is either an excerpt of a source that the tests compile, in which a line
of `...` may stand for any lines, or a whole program, which is built against the installed library
and run. A page with a Rust block must be among the doctests.
"""

import os
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

# For each language: the suffixes of its sources, its compiler, and its pkg-config package.
LANGUAGES = {
    "c": ((".c", ".h"), "cc -std=c99", "hier_eig"),
    "cpp": ((".cpp",), "c++ -std=c++17", "hier_eig"),
    "fortran": ((".f90", ".f"), "gfortran -std=f2018", "hier_eig_fortran"),
}
UNCOMPILED = ("build", "target")


def lines(code):
    return [line.strip() for line in code.splitlines() if line.strip()]


def is_excerpt(block, source):
    gap = r"(?:/\* |! |// )?\.\.\.(?: \*/)?"
    parts = ["(?s:.*\n)?" if re.fullmatch(gap, x) else re.escape(x) + "\n" for x in lines(block)]
    return re.search("\n" + "".join(parts), "\n" + "\n".join(lines(source)) + "\n") is not None


def pkg_config(*arguments):
    return subprocess.run(["pkg-config", *arguments], capture_output=True, text=True).stdout


def fault(language, block, sources):
    suffixes, compiler, package = LANGUAGES[language]
    if any(path.suffix in suffixes and is_excerpt(block, path.read_text()) for path in sources):
        return None
    if not re.search(r"\bmain\(|^\s*program ", block, flags=re.M):
        return "it is neither a whole program nor an excerpt of a compiled source"
    flags = shlex.split(pkg_config("--cflags", "--libs", package))
    if not flags and language == "fortran":
        return None
    with tempfile.TemporaryDirectory() as folder:
        source, program = Path(folder, "block" + suffixes[0]), Path(folder, "block")
        source.write_text(block)
        warnings = ["-Wall", "-Wextra", "-pedantic", "-Werror"]
        build = [*compiler.split(), *warnings, source, *flags, "-lm", "-o", program]
        libdir = pkg_config("--variable=libdir", package).strip()
        environment = {**os.environ, "LD_LIBRARY_PATH": libdir}
        for command, problem in (build, "it does not build"), ([program], "it fails when run"):
            if subprocess.run(command, cwd=folder, env=environment).returncode:
                return problem
    return None


def main(root):
    folders = [path for path in root.iterdir() if not path.name.startswith((".", *UNCOMPILED))]
    sources = [path for folder in folders for path in folder.rglob("*") if path.is_file()]
    doctests, checked, faults = (root / "src/manual.rs").read_text(), 0, []
    for page in sorted([*root.glob("README.md"), *root.glob("docs/*.md")]):
        name, text = page.relative_to(root), page.read_text()
        for found in re.finditer(r"^ *```([\w+]*).*\n((?s:.*?))^ *```", text, flags=re.M):
            language = {"c++": "cpp", "f90": "fortran"}.get(found[1].lower(), found[1].lower())
            place = f"{name}:{text.count(chr(10), 0, found.start()) + 1}"
            if language == "rust" and f'"../{name}"' not in doctests:
                faults.append(f"{place}: add this page to src/manual.rs")
            elif language in LANGUAGES:
                checked += 1
                if problem := fault(language, found[2], sources):
                    faults.append(f"{place}: {problem}")
    print(f"{checked} blocks checked", *faults, sep="\n")
    return bool(faults) or checked == 0


if __name__ == "__main__":
    assert is_excerpt("a\n...\n  d", "a\nb\nc\nd") and not is_excerpt("a\nd", "a\nb\nd")
    sys.exit(main(Path(sys.argv[1])))
