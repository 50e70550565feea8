"""The Fortran and Julia bindings against the header, as the compilers read it."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

from scripts import bindings

ROOT = Path(__file__).parents[2]
HEADER = ROOT / "include/hier_eig.h"
FORTRAN = ROOT / "fortran/hier_eig_c.f90"
JULIA = ROOT / "julia/src/abi.jl"

# Every spelling of a type, as the machine sees it.
SPELLINGS = {
    r"\bconst\b|\bextern\b": "",
    r"\b(struct )?hier_eig_solver\b|\bCvoid\b": "void",
    r"\w+_callback": "void*",
    r"\bhier_eig_status\b|\bint32_t\b|\bCint\b|\bInt32\b": "int",
    r"\bint64_t\b|\blong_long\b|\bInt64\b": "long",
    r"\bFloat64\b|\bComplexF64\b|__GFORTRAN_DOUBLE_COMPLEX": "double",
    r"\bCstring\b": "char*",
    r"Ptr\{": "",
    r"\}": "*",
    r"\s": "",
}


def machine_type(text):
    for pattern, replacement in SPELLINGS.items():
        text = re.sub(pattern, replacement, text)
    return text


def run(*command, **options):
    return subprocess.run(command, check=True, capture_output=True, text=True, **options).stdout


@pytest.fixture(scope="module")
def prototypes(tmp_path_factory):
    """Each function's result and argument types, from the C compiler."""
    listing = tmp_path_factory.mktemp("header") / "prototypes"
    run("gcc", "-fsyntax-only", "-xc", "-aux-info", listing, HEADER)
    found = re.findall(r"\*/ (.*?)(hier_eig_\w+) \((.*)\);", listing.read_text())
    assert len(found) >= 30
    return {
        name: [machine_type(text) for text in [result, *arguments.split(",")] if text != "void"]
        for result, name, arguments in found
    }


@pytest.fixture(scope="module")
def constants():
    return dict(re.findall(r"#define (HIER_EIG_\w+) (\S+)", run("gcc", "-E", "-dM", HEADER)))


@pytest.mark.parametrize("path", bindings.GENERATED)
def test_the_raw_bindings_are_current(path):
    generated = bindings.GENERATED[path](HEADER.read_text())
    assert (ROOT / path).read_text() == generated, "run scripts/update-header"


@pytest.mark.parametrize("language", [["gcc", "-std=c99", "-xc"], ["g++", "-std=c++17", "-xc++"]])
def test_the_header_is_clean(language):
    run(*language, "-Wall", "-Wextra", "-pedantic", "-Werror", "-fsyntax-only", HEADER)
    assert HEADER.read_text().isascii()


def test_the_header_documents_everything():
    declarations = r"^(.*)\n(#define HIER_EIG_\w+ .*|typedef .*|\w.*hier_eig_\w+\(.*)$"
    found = re.findall(declarations, HEADER.read_text(), flags=re.M)
    assert found and [line for before, line in found if before != " */"] == []


@pytest.mark.skipif(not shutil.which("gfortran"), reason="needs gfortran")
def test_fortran_interfaces(prototypes, tmp_path):
    listing = run("gfortran", "-fsyntax-only", "-fc-prototypes", FORTRAN, cwd=tmp_path)
    listing = re.sub(r"int \(\*(\w+)\)\(\)", r"void *\1", listing)
    source, seen = FORTRAN.read_text(), {}
    for result, name, arguments in re.findall(r"^(.*?)(hier_eig_\w+) \((.*)\);", listing, re.M):
        body = re.search(rf"function {name}\(.*?end function", source, re.S)[0]
        seen[name] = [machine_type(result)]
        for kind, argument in re.findall(r"([^,]*?)(\w+)(?:,|$)", arguments):
            # gfortran prints a c_ptr alike whether it goes by value or by reference.
            by_reference = re.search(rf"type\(c_\w*ptr\)(?!, value).* :: {argument}\n", body)
            seen[name].append(machine_type(kind) + "*" * bool(by_reference))

    def untyped(kind):
        return re.sub(r"^char\*$", "void*", re.sub(r"^\w+\*\*$", "void**", kind))

    assert seen == {name: list(map(untyped, kinds)) for name, kinds in prototypes.items()}


def test_fortran_constants(constants):
    assert dict(re.findall(r"parameter :: (\w+) = (\S+)", FORTRAN.read_text())) == constants


def test_julia_signatures(prototypes):
    found = re.findall(r"^@foreign (\w+)\((.*?)\)::(\S+)", JULIA.read_text(), flags=re.M | re.S)
    assert prototypes == {
        name: [machine_type(kind) for kind in [result, *re.findall(r"::([^,]+)", arguments)]]
        for name, arguments, result in found
    }


def test_julia_constants(constants):
    assert dict(re.findall(r"^const (\w+) = Cint\((.*)\)$", JULIA.read_text(), re.M)) == constants


def test_the_fortran_module_wraps_every_function(prototypes):
    wrappers = "".join(path.read_text() for path in FORTRAN.parent.glob("*.f90") if path != FORTRAN)
    assert set(prototypes) - set(re.findall(r"(hier_eig_\w+)\(", wrappers)) == set()
