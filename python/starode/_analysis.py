"""Beyond one trajectory: U(t, s), Floquet analysis and the adjoint gradient."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import DTYPES, Array, reals
from ._builder import Builder
from ._errors import InputError, warn_if_inaccurate
from ._sources import Job

_OBJECTIVES = ("overlap", "gate_fidelity", "observable")


class Propagator:
    """U(t, s), which carries a solution of u' = A u from s to t; from `Problem.propagator`.

    In a Lindblad equation it acts on density matrices that are flattened row by row.
    """

    __module__ = "starode"

    def __init__(self, job: Job) -> None:
        self._keeps = job.keeps
        self._handle, message = _core.propagator_new(job.problem, job.options)
        size, field = _core.propagator_report(self._handle)
        self.shape, self.dtype = (size, size), DTYPES[field]
        warn_if_inaccurate(message)

    def _evaluate(self, t: ArrayLike, s: ArrayLike) -> tuple[Array, Array, str | None]:
        pairs = np.broadcast(reals(t, "t"), reals(s, "s"))
        matrices = np.empty((pairs.size, *self.shape), self.dtype)
        estimates = np.empty((pairs.size, 1))
        message = None
        for (to, since), matrix, estimate in zip(pairs, matrices, estimates, strict=True):
            said = _core.propagator_evaluate(self._handle, to, since, matrix, estimate)
            message = message or said
        return matrices.reshape(pairs.shape + self.shape), estimates.reshape(pairs.shape), message

    def __call__(self, t: ArrayLike, s: ArrayLike) -> Array:
        """For times in the interval, in either order. Arrays broadcast; their axes come first."""
        matrices, _, message = self._evaluate(t, s)
        warn_if_inaccurate(message)
        return matrices

    def error_estimate(self, t: ArrayLike, s: ArrayLike) -> Array:
        """The estimated error of U(t, s), relative to its own size."""
        return self._evaluate(t, s)[1][()]

    def __repr__(self) -> str:
        return f"<starode.Propagator: {self.shape[0]}×{self.shape[1]}, {self.dtype}>"


class Floquet:
    """The solutions exp(exponent t) mode(t) of a periodic u' = A u; from `Problem.floquet`."""

    __module__ = "starode"

    period: float
    multipliers: Array
    """exp(exponents * period)."""
    exponents: Array
    """By falling real part, then by falling imaginary part."""
    quasienergies: Array | None
    """From -pi / period to pi / period for a Schrödinger equation, and otherwise None."""
    error_estimate: float
    """The largest estimated error of a multiplier, relative to that multiplier."""

    def __init__(self, job: Job) -> None:
        self._keeps = job.keeps
        self._handle, message = _core.floquet_solve(job.problem, job.options)
        self.period, self.error_estimate, multipliers, exponents, energies = _core.floquet_report(
            self._handle
        )
        self.multipliers = np.frombuffer(multipliers, np.complex128)
        self.exponents = np.frombuffer(exponents, np.complex128)
        self.quasienergies = None if energies is None else np.frombuffer(energies)
        warn_if_inaccurate(message)

    def modes(self, t: ArrayLike) -> Array:
        """The modes as columns, at any time or array of times. Each has norm 1 at the start."""
        times, size = reals(t, "t"), len(self.exponents)
        modes = np.empty((times.size, size, size), np.complex128)
        message = None
        for time, matrix in zip(times.flat, modes, strict=True):
            message = _core.floquet_modes(self._handle, time, matrix) or message
        warn_if_inaccurate(message)
        return modes.reshape(*times.shape, size, size)

    def __repr__(self) -> str:
        multipliers = np.array2string(self.multipliers, precision=6, threshold=6)
        return f"<starode.Floquet: period {self.period:g}, multipliers {multipliers}>"


class PulseGradient(NamedTuple):
    """An objective and its gradient by the samples of pulses; from `Problem.pulse_gradient`."""

    value: float
    gradients: list[Array]
    """For each `Samples`, in the order of first use: in A, the forcing, the collapse operators. For
    a complex sample, the derivatives by its two parts are the two parts of one number."""
    error_estimate: float


PulseGradient.__module__ = "starode"


def pulse_gradient(job: Job, objective: str, target: Any) -> PulseGradient:
    if objective not in _OBJECTIVES:
        raise InputError(f"objective must be one of {', '.join(_OBJECTIVES)}, not {objective!r}")
    builder = Builder()
    (value, pulses, estimate), message = _core.adjoint_solve(
        job.problem, _OBJECTIVES.index(objective), builder.matrix(target, "the target"), job.options
    )
    warn_if_inaccurate(message)
    gradients = [np.frombuffer(numbers, DTYPES[field]) for numbers, field in pulses]
    return PulseGradient(value, gradients, estimate)
