"""Coefficients that are given by their values."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import DTYPES, Array, Handle, numbers, reals
from ._errors import InputError
from ._stored import Stored

_INTERPOLATIONS = ("previous", "linear", "cubic")


class Samples(Stored):
    """A coefficient with `values` at increasing `times`. Outside them the end value holds.

    `interpolation` is "cubic" (the not-a-knot spline), "linear", or "previous", where each value
    holds until the next time.
    """

    __module__ = "starode"

    def __init__(
        self,
        times: ArrayLike,
        values: ArrayLike,
        interpolation: Literal["previous", "linear", "cubic"] = "cubic",
    ) -> None:
        self.times = reals(times, "the sample times").copy()
        self.values = numbers(values, "the sample values").copy()
        self.interpolation = interpolation
        if self.times.ndim != 1 or self.values.shape != self.times.shape:
            raise InputError(
                f"samples need one value for each time, not times of shape {self.times.shape}"
                f" and values of shape {self.values.shape}"
            )
        if interpolation not in _INTERPOLATIONS:
            known = ", ".join(_INTERPOLATIONS)
            raise InputError(f"interpolation must be one of {known}, not {interpolation!r}")

    def _function(self) -> Handle:
        times, values = reals(self.times, "the times"), numbers(self.values, "the values")
        return _core.function_samples(times, values, _INTERPOLATIONS.index(self.interpolation))

    def __call__(self, t: ArrayLike) -> Array:
        """The interpolated values, as the solver sees them."""
        return evaluate(self._function(), reals(t, "t"))

    def __repr__(self) -> str:
        return f"<starode.Samples: {self.times.size} values, {self.interpolation}>"


def evaluate(function: Handle, times: Array) -> Array:
    """The values of a C function, in the shape of the times."""
    values = np.empty(times.shape, DTYPES[_core.function_is_complex(function)])
    _core.function_evaluate(function, times, values)
    return values
