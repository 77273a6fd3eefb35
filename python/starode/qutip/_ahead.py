"""A dense solution ahead of QuTiP's steps, for steps so short that a solve is mostly overhead."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._result import Result


class LookAhead:
    """It has room for `count` steps of this signed length, and serves steps of any length.

    A Python function may read a variable that the user changes between two steps. So each is noted
    once in every step's length, and must still give that value when the step is taken.
    """

    def __init__(
        self, start: float, step: float, count: int, functions: Sequence[Callable[[float], Any]]
    ) -> None:
        self.start, self.end = start, start + count * step
        self.solution: Result | None = None
        self._step, self._functions = step, functions
        self._times = [start + (k + 0.618) * step for k in range(count if functions else 0)]
        self._values = [self._values_at(time) for time in self._times]

    def _values_at(self, time: float) -> list[bytes]:
        return [np.asarray(function(time), complex).tobytes() for function in self._functions]

    def covers(self, time: float) -> bool:
        return min(self.start, self.end) <= time <= max(self.start, self.end)

    def is_current(self, since: float, until: float) -> bool:
        """Whether the functions are unchanged at the noted times that belong to this step."""
        if not self._functions:
            return True
        first, last = sorted((time - self.start) / self._step for time in (since, until))
        first = min(int(first + 1e-6), len(self._times) - 1)
        noted = range(first, min(max(first, int(last - 1e-6)) + 1, len(self._times)))
        return all(self._values_at(self._times[k]) == self._values[k] for k in noted)
