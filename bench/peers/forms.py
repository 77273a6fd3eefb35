"""Writes a workload's right-hand side in C, in each form that suits its matrices.

The state is held as all real parts, then all imaginary parts, which vectorises best. Real matrices
cost real arithmetic, and entries that are constant along a loop become literals.
"""

import ast
from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np
import scipy.sparse as sp

from ..workload import Pulse, Term, Workload

MOST_STREAMS = 32  # more diagonals or bit flips than this are better read as sparse rows
MOST_WRITTEN_OUT = 16  # unknowns of a system that is written out entry by entry

PREAMBLE = """#include <tgmath.h>
typedef REAL real;
typedef double quad __attribute__((vector_size(32), aligned(8), may_alias));
#define QUAD(entry) (*(quad *)&(entry))
#define FLIP(v, m) __builtin_shufflevector(v, v, m, 1 ^ m, 2 ^ m, 3 ^ m)
#define SUM(v) ((v[0] + v[1]) + (v[2] + v[3]))
#define pi 3.141592653589793
"""


def c_formula(node: ast.expr) -> str:
    match node:
        case ast.Constant(value):
            return repr(float(value))
        case ast.Name(name):
            return name
        case ast.UnaryOp(ast.USub(), operand):
            return f"(-{c_formula(operand)})"
        case ast.Call(ast.Name(name), [argument]):
            return f"{name}({c_formula(argument)})"
        case ast.BinOp(left, ast.Pow(), right):
            return f"pow({c_formula(left)}, {c_formula(right)})"
        case ast.BinOp(left, operator, right):
            sign = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/"}[type(operator)]
            return f"({c_formula(left)} {sign} {c_formula(right)})"
    raise ValueError(f"cannot write {ast.unparse(node)} in C")


class Source:
    """The lines of one right-hand side, and the arrays that they read."""

    def __init__(self, workload: Workload, terms: list[Term]) -> None:
        self.workload = workload
        self.terms = terms
        self.matrices = [matrix for matrix, _ in terms]
        self.size = self.matrices[0].shape[0]
        self.parts = [("re", 0), ("im", self.size)][: 1 + workload.is_complex]
        self.tables: list[np.ndarray] = []
        self.lines: list[str] = []

    def table(self, values: np.ndarray) -> str:
        room = np.empty(values.nbytes + 64, np.uint8)
        aligned = room[-room.ctypes.data % 64 :][: values.nbytes].view(values.dtype)
        aligned[:] = values.ravel()
        self.tables.append(aligned)
        return f"table{len(self.tables) - 1}"

    def weights(self, entries: list[np.ndarray], read: str) -> list[str]:
        """The real and imaginary part of sum_j f_j entries[j]; `read` formats a table's entry."""

        def entry(values: np.ndarray) -> str:
            constant = (values == values.flat[0]).all()
            return repr(float(values.flat[0])) if constant else read.format(self.table(values))

        return [
            " + ".join(f"f{j} * {entry(part(e))}" for j, e in enumerate(entries) if part(e).any())
            for part in (np.real, np.imag)
        ]

    def accumulate(self, weights: list[str], load: Callable[[int], str], suffix: str = "") -> None:
        """Adds weight times the entry of the state that `load` reads at an offset."""
        real, imaginary = weights
        if real:
            self.lines += [f"{sum_}{suffix} += ({real}) * {load(at)};" for sum_, at in self.parts]
        if imaginary:
            self.lines.append(f"re{suffix} -= ({imaginary}) * {load(self.size)};")
            self.lines.append(f"im{suffix} += ({imaginary}) * {load(0)};")

    def for_parts(self, template: str) -> None:
        self.lines += [template.format(sum=sum_, at=at) for sum_, at in self.parts]

    def text(self) -> str:
        for j, (vector, _) in enumerate(self.workload.forcing, len(self.terms)):
            entry = f"f{j} * {self.table(vector)}[i]"
            self.lines.append(f"for (long i = 0; i < {self.size}; i++) y[i] += {entry};")
        values = [
            f"{self.table(each.values)}[piece]"
            if isinstance(each, Pulse)
            else c_formula(ast.parse(each, mode="eval").body)
            for _, each in self.terms + self.workload.forcing
        ]
        head = [
            f"const {'int' if table.dtype == np.int32 else 'double'} *table{k} = tables[{k}];"
            for k, table in enumerate(self.tables)
        ] + [f"const real f{j} = {value};" for j, value in enumerate(values)]
        arguments = "const void *const *tables, long piece, real t"
        return "\n".join([
            PREAMBLE,
            f"void coefficients({arguments}, real *f) {{",
            *head,
            *(f"f[{j}] = f{j};" for j in range(len(self.terms))),
            f"}}\nvoid rhs({arguments}, const real *restrict x, real *restrict y) {{",
            *head,
            *self.lines,
            "}\n",
        ])  # fmt: skip


def coordinates(matrices: list[sp.csr_array]) -> tuple[np.ndarray, np.ndarray]:
    rows, columns = zip(*(matrix.nonzero() for matrix in matrices), strict=True)
    return np.concatenate(rows), np.concatenate(columns)


def bands(source: Source, run: int) -> Source:
    """One fused loop over all diagonals, for each stretch of at most `run` rows."""
    rows, columns = coordinates(source.matrices)
    offsets = columns - rows
    cuts = {*range(0, source.size, run), source.size}
    for offset in np.unique(offsets):
        cuts |= {max(0, -offset), min(source.size, source.size - offset)}
    for first, last in pairwise(sorted(cuts)):
        source.lines.append("#pragma GCC ivdep")
        if last - first >= 24:  # unrolled, so many loops would overflow the instruction cache
            source.lines.append("#pragma GCC unroll 1")
        source.lines.append(f"for (long i = {first}; i < {last}; i++) {{")
        source.for_parts("real {sum} = -0.0;")
        for offset in np.unique(offsets[(rows >= first) & (rows < last)]):
            entries = [m[first:last, first + offset :].diagonal() for m in source.matrices]
            weights = source.weights(entries, f"{{}}[i - {first}]")
            source.accumulate(weights, lambda at, offset=offset: f"x[i + {at + offset}]")
        source.for_parts("y[i + {at}] = {sum};")
        source.lines.append("}")
    return source


def operator_form(source: Source) -> Source:
    """K by rows of rho, then K + K^H."""
    n, size = source.workload.columns, source.size
    bands(source, n).lines.append(f"""
        for (long i = 0; i < {n}; i++) for (long j = 0; j <= i; j++) {{
            real *lower = y + i * {n} + j, *upper = y + j * {n} + i;
            const real re = *lower + *upper, im = lower[{size}] - upper[{size}];
            *lower = *upper = re, lower[{size}] = im, upper[{size}] = -im;
        }}""")
    return source


def bit_flips(source: Source, masks: np.ndarray) -> Source:
    """Spin operators without a matrix: row i meets the columns i ^ mask."""
    index = np.arange(source.size)
    source.lines.append(f"for (long i = 0; i < {source.size}; i += 4) {{")
    source.for_parts("quad {sum} = {{0}};")
    for mask in masks:
        entries = [matrix[index, index ^ mask] for matrix in source.matrices]
        source.accumulate(
            source.weights(entries, "QUAD({}[i])"),
            lambda at, mask=mask: f"FLIP(QUAD(x[(i ^ {mask & ~3}) + {at}]), {mask & 3})",
        )
    source.for_parts("QUAD(y[i + {at}]) = {sum};")
    source.lines.append("}")
    return source


def dense(source: Source) -> Source:
    """Four rows at a time, in one pass over all matrices."""
    size = source.size
    weights = source.weights([m.toarray() for m in source.matrices], "QUAD({}[ROW + j])")
    source.lines.append(f"for (long i = 0; i < {size}; i += 4) {{")
    for row in range(4):
        source.for_parts(f"quad {{sum}}{row} = {{{{0}}}};")
    source.lines.append(f"for (long j = 0; j < {size}; j += 4) {{")
    for row in range(4):
        at_row = [weight.replace("ROW", f"(i + {row}) * {size}") for weight in weights]
        source.accumulate(at_row, lambda at: f"QUAD(x[j + {at}])", str(row))
    source.lines.append("}")
    for row in range(4):
        source.for_parts(f"y[i + {row} + {{at}}] = SUM({{sum}}{row});")
    source.lines.append("}")
    return source


def sparse_rows(source: Source) -> Source:
    source.lines.append(f"for (long i = 0; i < {source.size}; i++) {{")
    source.for_parts("real {sum} = 0;")
    for j, matrix in enumerate(source.matrices):
        starts, columns = (
            source.table(a.astype(np.int32)) for a in (matrix.indptr, matrix.indices)
        )
        source.lines.append(f"for (long k = {starts}[i]; k < {starts}[i + 1]; k++) {{")
        source.accumulate(
            source.weights([np.zeros(1)] * j + [matrix.data], "{}[k]"),
            lambda at, columns=columns: f"x[{columns}[k] + {at}]",
        )
        source.lines.append("}")
    source.for_parts("y[i + {at}] = {sum};")
    source.lines.append("}")
    return source


def suitable_forms(workload: Workload) -> Iterator[tuple[str, Callable[[], Source]]]:
    terms = workload.flat_terms()
    size = terms[0][0].shape[0]
    rows, columns = coordinates([matrix for matrix, _ in terms])

    def source() -> Source:
        return Source(workload, terms)

    if size <= MOST_WRITTEN_OUT:
        yield "written out", lambda: bands(source(), 1)
        return
    yield "sparse rows", lambda: sparse_rows(source())
    if workload.equation == "lindblad":
        half = workload.flat_terms(half=True)
        yield "operator form", lambda: operator_form(Source(workload, half))
    elif workload.columns > 1:
        yield "row by row", lambda: bands(source(), workload.columns)
    if np.count_nonzero(np.bincount(columns - rows + size)) <= MOST_STREAMS:
        yield "diagonals", lambda: bands(source(), size)
    masks = np.flatnonzero(np.bincount(rows ^ columns))
    if size.bit_count() == 1 and len(masks) <= MOST_STREAMS:
        yield "bit flips", lambda: bit_flips(source(), masks)
    if size % 4 == 0 and len(rows) > size**2 / 3:
        yield "dense", lambda: dense(source())
