"""The matrix and the forcing of a right-hand side fun(t, y) = A(t) y + b(t), from its values."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from ._arrays import Array, is_sparse
from ._callbacks import trial_times
from ._errors import InputError, SolveError

# Columns of A are probed with vectors so long that b takes no digits from them. A power of two
# divides out exactly, and any nonlinear part is magnified too.
_LONG = 2.0**60
# What rounding in fun may explain, relative to the terms of A y + b.
_ROUNDING = 1e-10
_CACHED_ENTRIES = 1 << 20


class Forced(Exception):
    """b was taken for zero, and is not. The parts know now: start again."""


class AffineParts:
    """Each A and b is checked against one more value of fun. `solver` is SciPy's OdeSolver."""

    def __init__(self, solver: Any, jac: Any) -> None:
        self._solver, self._jac = solver, jac
        size, dtype = solver.n, solver.y.dtype
        self._zero = np.zeros(size, dtype)
        self._is_forced = False
        scale = float(abs(solver.y).max(initial=0.0)) or 1.0
        self._length = _LONG * 2.0 ** math.frexp(max(scale, 1.0))[1]
        # Entries of both signs, and of the state's size. The phases expose a use of conj or abs.
        phases = np.exp(2.4j * np.arange(1, size + 1))
        self._witness = scale * (1.3 * phases if dtype.kind == "c" else 1.3 * phases.real)
        self._constant = None if jac is None or callable(jac) else self._as_matrix(jac)
        entries = size if self._constant is not None else size * size
        self._at = lru_cache(max(1, _CACHED_ENTRIES // (entries + 256)))(self._measure)

    def _as_matrix(self, value: Any) -> Any:
        matrix = value.tocsr() if is_sparse(value) else np.atleast_2d(np.array(value))
        if matrix.shape != (self._solver.n,) * 2:
            raise InputError(f"jac has shape {matrix.shape}, but y has {self._solver.n} entries")
        return (matrix if self._zero.dtype.kind == "c" else matrix.real).astype(self._zero.dtype)

    def _fun(self, t: float, y: Array) -> Array:
        """fun may change its argument, and may return the same array each time."""
        value = np.empty_like(y)
        value[:] = self._solver.fun(t, y.copy())
        return value

    def _matrix(self, t: float, offset: Array) -> Any:
        solver = self._solver
        if self._constant is not None:
            return self._constant
        solver.njev += 1
        if self._jac is not None:
            return self._as_matrix(self._jac(t, self._zero.copy()))
        solver.nfev += 1 if solver.vectorized else solver.n
        columns = solver.fun_vectorized(t, np.diag(self._zero + self._length))
        return (columns - offset[:, None]) / self._length

    def _measure(self, t: float, factor: float = 1.0) -> tuple[Any, Array]:
        witness = factor * self._witness
        offset, value = self._fun(t, self._zero), self._fun(t, witness)
        matrix = self._matrix(t, offset)
        terms = abs(matrix) @ abs(witness) + abs(offset)
        excess = abs(value - offset - matrix @ witness) - _ROUNDING * terms
        if not excess.max() <= 1e-4 * _ROUNDING * terms.max() < math.inf:
            if not np.isfinite(self._fun(t, self._solver.y)).all():
                raise SolveError(f"fun is not finite at t = {t!r}", "singular")
            raise self._refusal(t)
        return matrix, offset

    def _refusal(self, t: float) -> InputError:
        form = "A(t) y + b(t)" if self._jac is None else "jac(t) y + b(t)"
        causes = "it is nonlinear" + ("" if self._jac is None else ", or jac is wrong")
        return InputError(
            f"Star needs a linear or affine fun, but fun(t, y) is not {form} at t = {t:g}: {causes}"
        )

    def _try(self, t: float, factor: float) -> tuple[Any, Array]:
        """As _measure, where a nonlinear fun may still meet states outside its domain."""
        self._fun(t, self._solver.y)
        try:
            with np.errstate(all="ignore"):
                return self._measure(t, factor)
        except (InputError, SolveError):
            raise
        except (ArithmeticError, ValueError) as error:
            raise self._refusal(t) from error

    def rate(self, t: float) -> float:
        """A bound on the eigenvalues of A."""
        return float((abs(self._try(t, 1.0)[0]) @ np.ones(self._solver.n)).max())

    def _forcing(self, t: float) -> Array:
        return self._at(float(t))[1]

    def _generator(self, t: float) -> Any:
        matrix, offset = self._at(float(t))
        if not self._is_forced and offset.any():
            self._is_forced = True
            raise Forced
        return matrix

    def operators(self, start: float, end: float) -> tuple[Any, Callable[[float], Array] | None]:
        """A and b for `solve`. Without b the library can see that a flow keeps its norm."""
        for t, factor in zip(trial_times(start, end, 3), (1.0, -1.0, 2.0**20), strict=True):
            self._is_forced |= bool(self._try(t, factor)[1].any())
        if self._constant is not None:
            return self._constant, self._forcing
        return self._generator, self._forcing if self._is_forced else None
