"""The Fortran and Julia bindings against the header, as the compilers and a parser read them."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest
import tree_sitter_julia
from tree_sitter import Language, Parser

from scripts import bindings

ROOT = Path(__file__).parents[2]
HEADER = ROOT / "include/hier_eig.h"
FORTRAN = ROOT / "fortran/hier_eig_c.f90"
JULIA = sorted((ROOT / "julia").rglob("*.jl"))
PARSER = Parser(Language(tree_sitter_julia.language()))

# Every spelling of a type, as the machine sees it.
SPELLINGS = {
    r"\bconst\b|\bextern\b": "",
    r"\bstruct \w+|\bCvoid\b": "void",
    r"\w+_callback": "void*",
    r"\bhier_eig_status\b|\bint32_t\b|\bCint\b|\bInt32\b": "int",
    r"\bint64_t\b|\blong_long\b|\bInt64\b": "long",
    r"\bFloat64\b": "double",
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


def nodes(node):
    yield node
    for child in node.children:
        yield from nodes(child)


def julia_calls():
    """The name and the argument nodes of every call, and of every definition."""
    for path in JULIA:
        for node in nodes(PARSER.parse(path.read_bytes()).root_node):
            if node.type == "call_expression":
                name = node.children[0].text.decode().removeprefix("HierEig.")
                yield name, node.children[1].named_children


def julia_pages():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        if page.exists():
            yield from re.findall(r"^```julia\n(.*?)^```", page.read_text(), flags=re.M | re.S)


def test_julia_parses():
    assert PARSER.parse(b"function f(x\nend").root_node.has_error
    for source in [*(path.read_text() for path in JULIA), *julia_pages()]:
        tree = PARSER.parse(source.encode()).root_node
        faults = [node.start_point for node in nodes(tree) if node.is_error or node.is_missing]
        assert not tree.has_error, f"{faults} in\n{source}"


def test_julia_ccalls(prototypes):
    seen = {}
    for name, arguments in julia_calls():
        if name == "ccall":
            function, result, types, *values = arguments
            assert len(values) == len(types.named_children)
            kinds = [machine_type(kind.text.decode()) for kind in [result, *types.named_children]]
            seen[re.fullmatch(r"address\(:(\w+)\)", function.text.decode())[1]] = kinds
        elif name.startswith("hier_eig_"):
            assert len(arguments) == len(prototypes[name]) - 1, name
    assert seen == prototypes


def test_julia_names_and_constants(prototypes, constants):
    source = "".join(path.read_text() for path in JULIA)
    assert dict(re.findall(r"^const (HIER_EIG_\w+) = Cint\((.*)\)$", source, re.M)) == constants
    words = (node for node in nodes(PARSER.parse(source.encode()).root_node))
    names = {node.text.decode() for node in words if node.type == "identifier"}
    assert {name for name in names if name.lower().startswith("hier_eig_")} == {
        *prototypes,
        *constants,
    }


def test_julia_getters_store_the_type_that_is_read(prototypes):
    uses = [[a.text.decode() for a in rest] for name, rest in julia_calls() if name == "stored"]
    uses = [use for use in uses if use[0] != "getter"]
    assert uses
    for getter, kind, _ in uses:
        assert prototypes[getter] == ["int", "void*", machine_type(kind) + "*"]


def test_the_fortran_module_wraps_every_function(prototypes):
    wrappers = "".join(path.read_text() for path in FORTRAN.parent.glob("*.f90") if path != FORTRAN)
    assert set(prototypes) - set(re.findall(r"(hier_eig_\w+)\(", wrappers)) == set()
