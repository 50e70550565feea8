"""Writes the raw Fortran and Julia bindings from include/hier_eig.h.

scripts/update-header runs it. The idiomatic layers above them are written by hand.
"""

import re
import textwrap
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
NOTE = "Generated from include/hier_eig.h by scripts/update-header."

# C does not say whether an output pointer is to one number or to many. These are to many.
OUTPUT_ARRAYS = {
    *("eigenvalues", "eigenvectors", "residuals", "error_bounds", "positions", "x"),
    *("row_starts", "columns", "values", "patches"),
}

# Each C number type in Fortran and in Julia.
NUMBERS = {
    "hier_eig_status": ("integer(c_int)", "Cint"),
    "int": ("integer(c_int)", "Cint"),
    "int32_t": ("integer(c_int32_t)", "Int32"),
    "int64_t": ("integer(c_int64_t)", "Int64"),
    "double": ("real(c_double)", "Float64"),
    "complex": ("complex(c_double_complex)", "ComplexF64"),
}


@dataclass(frozen=True)
class Argument:
    """A C declarator: an argument, or a function's name with its return type."""

    name: str
    base: str
    stars: int
    const: bool

    @classmethod
    def parse(cls, text: str, function: str = "") -> "Argument":
        """The doubles of a function with `complex` in its name are pairs."""
        words = re.findall(r"\w+", text)
        base = "complex" if words[-2] == "double" and "_complex_" in function else words[-2]
        return cls(words[-1], base, text.count("*"), "const" in words)

    def fortran(self) -> str:
        if self.base.endswith("_callback"):
            return f"type(c_funptr), value :: {self.name}"
        kind = NUMBERS[self.base][0] if self.base in NUMBERS else ""
        if self.stars == 2:
            return f"type(c_ptr), intent(inout) :: {self.name}"
        if not kind:
            return f"type(c_ptr), value :: {self.name}"
        if self.stars == 0:
            return f"{kind}, value :: {self.name}"
        if self.const or self.name in OUTPUT_ARRAYS:
            intent = "in" if self.const else "inout"
            return f"{kind}, intent({intent}), optional :: {self.name}(*)"
        return f"{kind}, intent(inout) :: {self.name}"

    def julia(self) -> str:
        if self.base in NUMBERS:
            inner, stars = NUMBERS[self.base][1], self.stars
        elif self.base == "char":
            inner, stars = "Cstring", self.stars - 1
        else:
            inner, stars = "Cvoid", max(self.stars, 1)
        return "Ptr{" * stars + inner + "}" * stars


Function = tuple[Argument, list[Argument]]


def parse(header: str) -> tuple[list[tuple[str, str]], list[Function]]:
    """The header's constants with their values, and its functions with their arguments."""
    code = re.sub(r"/\*.*?\*/", "", header, flags=re.S)
    constants = re.findall(r"^#define (HIER_EIG_\w+) (\S+)$", code, flags=re.M)
    prototypes = re.findall(r"^(?!typedef)([\w *]+hier_eig_\w+)\(([^)]*)\);", code, flags=re.M)
    return constants, [
        (Argument.parse(head), [Argument.parse(a, head) for a in rest.split(",") if a != "void"])
        for head, rest in prototypes
    ]


def wrapped(text: str, indent: int, continuation: str = "") -> str:
    margin = " " * indent
    lines = textwrap.wrap(text, 98, initial_indent=margin, subsequent_indent=margin + "    ")
    return f"{continuation}\n".join(lines)


def fortran(header: str) -> str:
    constants, functions = parse(header)
    kinds = "c_double, c_double_complex, c_funptr, c_int, c_int32_t, c_int64_t, c_ptr"
    lines = [
        f"! {NOTE}",
        "! The C ABI as it is, documented in that header. An absent array is passed as NULL.",
        "module hier_eig_c",
        wrapped(f"use, intrinsic :: iso_c_binding, only: {kinds}", 2, " &"),
        "  implicit none",
        f"  private :: {kinds}",
        "",
        *(f"  integer(c_int), parameter :: {name} = {value}" for name, value in constants),
        "",
        "  interface",
    ]
    for head, arguments in functions:
        result = "type(c_ptr)" if head.stars else NUMBERS[head.base][0]
        names = ", ".join(argument.name for argument in arguments)
        lines += [wrapped(f"function {head.name}({names}) bind(C)", 4, " &"), "      import"]
        lines += [f"      {argument.fortran()}" for argument in arguments]
        lines += [f"      {result} :: {head.name}", "    end function", ""]
    return "\n".join([*lines[:-1], "  end interface", "end module", ""])


def julia(header: str) -> str:
    constants, functions = parse(header)
    lines = [f"# {NOTE}", "# The C ABI as it is, documented in that header.", ""]
    lines += [f"const {name} = Cint({value})" for name, value in constants]
    lines.append("")
    for head, arguments in functions:
        typed = ", ".join(f"{argument.name}::{argument.julia()}" for argument in arguments)
        lines.append(wrapped(f"@foreign {head.name}({typed})::{head.julia()}", 0))
    return "\n".join([*lines, ""])


GENERATED = {"fortran/hier_eig_c.f90": fortran, "julia/src/abi.jl": julia}

if __name__ == "__main__":
    for path, generate in GENERATED.items():
        (ROOT / path).write_text(generate((ROOT / "include/hier_eig.h").read_text()))
