"""The solution of a problem."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import DTYPES, Array, Handle, Shape, reals
from ._errors import InputError, warn_if_inaccurate
from ._sources import Job
from ._stored import stamped, unstamped

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Result:
    """A solution at its output times. With `dense=True`, call it for the state at any time."""

    __module__ = "starode"

    t: Array
    """The output times."""
    u: Array | None
    """The states, with time as the first axis; None if observables replace them."""
    observables: dict[str, Array]
    """The values of each observable; real where they have to be."""
    gradient: dict[str, Any]
    """For each parameter in `gradient=`, the derivative of `u`, or else of `observables`."""
    error_estimate: float
    """The largest estimated error at any output time, relative as `rtol` is."""
    panels: int
    method: str
    """The panel solvers that were used, such as "sweeps"."""
    isa: str
    """The instruction set of the kernels that ran."""
    title: str

    _dense: Handle
    _state_shape: Shape
    _is_complex: bool

    def __call__(self, t: ArrayLike) -> Array:
        """The state at a time, or at an array of times, whose axes come first."""
        if self._dense is None:
            raise InputError("to evaluate a result at any time, solve with dense=True")
        times = reals(t, "t")
        states = np.empty(times.shape + self._state_shape, DTYPES[self._is_complex])
        _core.result_evaluate(self._dense, times, states)
        return states[()]

    def plot(self, axes: "Axes | None" = None, **style: Any) -> "Axes":
        """Draws the observables, or else the entries of the state, against time.

        Needs Matplotlib. Keywords go to `Axes.plot`. Returns the axes.
        """
        from ._plot import plot_result

        return plot_result(self, axes, style)

    def __repr__(self) -> str:
        held = f"u of shape {self.u.shape}" if self.u is not None else ", ".join(self.observables)
        return (
            f"<starode.Result: {held} from t = {self.t[0]:g} to {self.t[-1]:g},"
            f" error estimate {self.error_estimate:.1e}, {self.panels} panels by {self.method}>"
        )

    def __getstate__(self) -> dict[str, Any]:
        dense = None if self._dense is None else _core.result_serialize(self._dense)
        return stamped(**{**self.__dict__, "_dense": dense})

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(unstamped(state))
        if isinstance(self._dense, bytes):
            self._dense = _core.result_deserialize(self._dense)


def split_rows(job: Job, rows: Array) -> tuple[Array | None, dict[str, Array]]:
    """The last axis of output rows, as the state or as the observables."""
    count = _core.problem_output(job.problem)[3]
    if count == 0:
        return rows.reshape(rows.shape[:-1] + job.state_shape), {}
    observables = {}
    for index in range(count):
        name, is_complex = _core.problem_observable(job.problem, index)
        observables[name] = (rows if is_complex else rows.real)[..., index].copy()
    return None, observables


def solve_job(job: Job, title: str = "", gradient: Sequence[str] = ()) -> Result:
    for name in gradient:
        _core.problem_add_gradient(job.problem, name)
    count, size, is_complex, _ = _core.problem_output(job.problem)
    result = Result()
    result.t, rows = np.empty(count), np.empty((count, size), DTYPES[is_complex])
    handle, message = _core.solve(job.problem, job.options, result.t, rows)
    entries = size // (1 + len(gradient))
    result.u, result.observables = split_rows(job, rows[:, :entries])
    result.gradient = {}
    for number, name in enumerate(gradient, 1):
        state, observables = split_rows(job, rows[:, number * entries :][:, :entries])
        result.gradient[name] = observables or state
    result.error_estimate, result.panels, result.method, result.isa = _core.result_report(handle)
    result.title = title
    result._dense = handle if _core.result_mesh(handle) else None
    result._state_shape = job.state_shape
    result._is_complex = bool(_core.problem_state(job.problem)[2])
    warn_if_inaccurate(message)
    return result
