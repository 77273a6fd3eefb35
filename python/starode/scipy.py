"""starode as a method of SciPy's `solve_ivp`, for a right-hand side that is linear or affine."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import DenseOutput, OdeSolver

from . import _core
from ._affine import AffineParts, Forced
from ._arrays import Array
from ._errors import InputError, SolveError
from ._problem import solve
from ._result import Result

__all__ = ["Star"]

# A terminal event may come early, so the span is not solved at once: windows from the same start
# grow by a factor. The first is about this long in units of 1 / |A|.
_FIRST_WINDOW = 1000.0
_WINDOW_GROWTH = 8.0
# After a failure the window is halved, this many times at most, to get as far as the fault.
_MOST_HALVINGS = 20
_PROBES = 128
_MOST_PROBES = 10**7
# Steps follow each component to this part of its size, so that no event falls between two. It is
# tested at these parts of a step, where an oscillation can hardly meet the chord by chance.
_STRAIGHTNESS = 0.05
_TESTED_PARTS = np.array([0.382, 0.013, 0.79])[:, None]
# Of a component's size on its panel. Bends below it are not followed, or a double root would be.
_SMALLEST_BEND = 1e-6
_PANELS_AT_ONCE = 64


class Star(OdeSolver):  # type: ignore[misc]
    """Solves y' = A(t) y + b(t) by the ⋆-product: `solve_ivp(fun, ..., method=Star)`.

    Args:
        rtol, atol: Bound the global error's 2-norm by atol + rtol |y|. Of an array, the least
            entry counts.
        jac: A(t), as a matrix, dense or sparse, or a callable jac(t, y). Without it, A is found
            from n + 1 values of `fun` at each time.
        max_step: The longest step, and the widest gap between the times at which `fun` is probed.
        breakpoints: Times at which `fun` has a narrow pulse. Jumps are found without them.
        threads: Most threads to use; 0 means all processors.

    Raises:
        starode.InputError: If `fun` is not affine in y, or `jac` is not its Jacobian.
    """

    t: float
    y: Array

    def __init__(
        self,
        fun: Callable[..., Any],
        t0: float,
        y0: Any,
        t_bound: float,
        vectorized: bool = False,
        *,
        rtol: Any = 1e-8,
        atol: Any = 0.0,
        jac: Any = None,
        max_step: float = math.inf,
        breakpoints: Any = None,
        threads: int = 0,
        **extraneous: Any,
    ) -> None:
        super().__init__(fun, t0, y0, t_bound, vectorized, support_complex=True)
        if extraneous:
            warnings.warn(f"Star ignores {', '.join(extraneous)}", stacklevel=3)
        if not max_step > 0:
            raise InputError("max_step must be positive")
        self._parts = AffineParts(self, jac)
        self._settings = {
            "rtol": float(np.min(rtol)),
            "atol": float(np.min(atol)),
            "breakpoints": breakpoints,
            "threads": threads,
        }
        self._max_step = max_step
        self._origin: tuple[float, Array] = t0, self.y
        self._solution: Result | None = None
        self._panels = np.empty(0)  # the ends of those that are not yet cut into steps
        self._steps: list[tuple[float, Array]] = []  # last first
        self._fault: str | None = None
        self._halvings = 0
        self._window = 0.0

    def _step_impl(self) -> tuple[bool, str | None]:
        if not self._steps:
            if not self._panels.size and not self._solve_further():
                return False, self._fault
            ends, self._panels = np.split(self._panels, [_PANELS_AT_ONCE])
            times, states = self._cut(np.concatenate([[self.t], ends]))
            self._steps = list(zip(times[:0:-1].tolist(), states[:0:-1], strict=True))
        self.t, self.y = self._steps.pop()
        return True, None

    def _dense_output_impl(self) -> "StarDenseOutput":
        assert self._solution is not None
        return StarDenseOutput(self.t_old, self.t, self._solution)

    def _first_window(self) -> float:
        span = abs(self.t_bound - self.t)
        inside = self.t + self.direction * 1e-6 * min(span, 1.0)
        rate = self._parts.rate(inside)
        window = _FIRST_WINDOW / rate if 0 < rate < math.inf else min(span, _FIRST_WINDOW)
        if math.isinf(span):
            return window
        # The last window, which ends with the span, is then a whole factor longer than any other.
        count = math.floor(math.log(max(span / window, 1.0), _WINDOW_GROWTH))
        return float(span / _WINDOW_GROWTH**count)

    def _solve_further(self) -> bool:
        """Solves some way past the present time, unless a fault is in the way."""
        if self._fault is None:
            self._window = self._window * _WINDOW_GROWTH or self._first_window()
        else:
            self._origin = self.t, self.y
        while self._halvings <= _MOST_HALVINGS:
            start, state = self._origin
            reaches = self._window >= (1 - 1e-9) * abs(self.t_bound - start)
            end = self.t_bound if reaches else start + self.direction * self._window
            if end == self.t or math.isinf(end):
                self._fault = self._fault or f"cannot go on from t = {self.t}"
                break
            try:
                self._solution = self._solve(start, end, state)
            except Forced:
                continue
            except (SolveError, InputError) as error:
                if error.status == "invalid":
                    raise
                self._fault, self._origin = str(error), (self.t, self.y)
                self._window = abs(end - self.t) / 2
                self._halvings += 1
                continue
            mesh = np.empty(_core.result_mesh(self._solution._dense))
            _core.result_mesh(self._solution._dense, mesh)
            self._panels = mesh[self.direction * (mesh - self.t) > 0]
            return True
        return False

    def _solve(self, start: float, end: float, state: Array) -> Result:
        probes = math.ceil(min(max(_PROBES, abs(end - start) / self._max_step), _MOST_PROBES))
        matrix, forcing = self._parts.operators(start, end)
        return solve(
            matrix, (start, end), state, forcing=forcing, times=1, dense=True, probes=probes,
            **self._settings,
        )  # fmt: skip

    def _cut(self, times: Array) -> tuple[Array, Array]:
        """Steps, and their states, on which the solution is nearly straight. A panel may hold many
        oscillations, and `solve_ivp` sees an event only by a change of sign between steps."""
        assert self._solution is not None
        solution, parts = self._solution, _TESTED_PARTS
        starts, ends, floor = times[:-1], times[1:], None
        found = [times]
        while starts.size:
            inner = starts + parts * (ends - starts)
            before, after, values = solution(starts), solution(ends), solution(inner)
            sizes = np.maximum(abs(values).max(axis=0), np.maximum(abs(before), abs(after)))
            if floor is None:
                error = (self._settings["rtol"] + 1e-13) * sizes.max(axis=1, keepdims=True)
                floor = _SMALLEST_BEND * sizes + error + self._settings["atol"]
            bends = abs(values - before - parts[..., None] * (after - before))
            allowed = _STRAIGHTNESS * 4 * (parts * (1 - parts))[..., None] * sizes + floor
            wanted = (bends > allowed).any(axis=(0, 2)) | (abs(ends - starts) > self._max_step)
            wanted &= (inner[1] != starts) & (inner[2] != ends)
            middles, floor = (starts + ends)[wanted] / 2, np.tile(floor[wanted], (2, 1))
            starts, ends = np.hstack([starts[wanted], middles]), np.hstack([middles, ends[wanted]])
            found.append(middles)
        times = self.direction * np.sort(self.direction * np.hstack(found))
        return times, solution(times)


class StarDenseOutput(DenseOutput):  # type: ignore[misc]
    """The solution on one step, to the same tolerance as at its ends."""

    def __init__(self, t_old: float, t: float, solution: Result) -> None:
        super().__init__(t_old, t)
        self._solution = solution

    def _call_impl(self, t: Array) -> Array:
        return self._solution(t).T
