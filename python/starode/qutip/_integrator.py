"""starode behind QuTiP's Integrator interface."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from qutip import QobjEvo
from qutip.core.data import Dense
from qutip.solver.integrator import Integrator, IntegratorException

from .._arrays import Array
from .._builder import Builder
from .._callbacks import trial_times
from .._errors import SolveError
from .._options import options as library_options
from .._result import Result, solve_job
from .._sources import Description, compute
from ._ahead import LookAhead
from ._system import System, is_matrix_form, refuse_feedback, system_of

# QuTiP's own tolerances are local, and at their defaults it rarely comes this near the solution.
_DEFAULT_RTOL = 1e-8
# A share of the tolerance is not cut below this, where rounding would put it out of reach.
_SMALLEST_SHARE = 1e-13
_PROBES = int(library_options()["probes"].default)
_FEWEST_PROBES, _MOST_PROBES = 16, 10**7
# QuTiP may keep no state but the latest, so a long list of times is solved in parts of this size.
_BATCH_BYTES = 1 << 28
# Steps are solved ahead while they take this few panels, and a product with the state this little
# work. The look goes a multiple of the way so far, which bounds the waste, up to a count of steps.
_CHEAP_PANELS, _CHEAP_WORK = 2, 4096
_AHEAD_FACTOR, _MOST_AHEAD = 4, 256


def _evolution_of(rhs: Any) -> Any:
    """QuTiP 5.3 hands over the QobjEvo; later versions hand over what `rhs_format` asks for."""
    return rhs if isinstance(rhs, QobjEvo) else rhs.rhs


class IntegratorStarode(Integrator):  # type: ignore[misc]
    """Solves by the ⋆-product, with a tolerance on the global error. Use `method="starode"`."""

    integrator_options: dict[str, Any] = {
        "rtol": None,
        "atol": 0.0,
        "max_step": 0.0,
        "breakpoints": (),
        "threads": 0,
        "nsteps": None,
        "first_step": None,
        "min_step": None,
    }
    method = name = "starode"
    support_time_dependant = True
    supports_blackbox = False
    rhs_format = RHS_format = "solver"

    def __init__(self, rhs: Any, options: Any) -> None:
        self._rhs = rhs
        self._is_set = False
        self._options = dict(self.integrator_options)
        self.options = options
        self._prepare()

    @property
    def options(self) -> dict[str, Any]:
        """
        Supported options by the starode method:

        rtol : float, default: 1e-8, or atol if that is smaller
            Bound on the global error, relative to the norm of the state.

        atol : float, default: 0
            Absolute error that is allowed besides.

        max_step : float, default: 0
            Python functions are sampled at least this finely. Strings and arrays need no hint.

        breakpoints : sequence of float
            Times at which a Python function has a narrow pulse.

        threads : int, default: 0
            Most threads to use; 0 means all processors.

        nsteps, first_step, min_step
            Accepted and ignored: there is no limit on steps.
        """
        return self._options

    @options.setter
    def options(self, new_options: Any) -> None:
        given = {key: new_options[key] for key in self.integrator_options if key in new_options}
        for key, value in given.items():
            self._options[key] = self.integrator_options[key] if value is None else value

    @property
    def system(self) -> Any:
        return _evolution_of(self._rhs)

    def _prepare(self) -> None:
        refuse_feedback(self.system)
        self._converted: tuple[System, Builder] | None = None
        self._forget_steps()

    def _forget_steps(self) -> None:
        self._ahead: LookAhead | None = None
        self._may_look_ahead = True
        self._steps_taken = 0
        self._panels_per_time = math.inf

    def reset(self, hard: bool = False) -> None:
        """The arguments may have changed."""
        self._prepare()

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_converted": None, "_ahead": None}

    def set_state(self, t: float, state0: Any) -> None:
        self._origin = self._time = t
        self._state: Array = state0.to_array()
        self._back = t, self._state
        self._is_set = True
        self._forget_steps()

    def get_state(self, copy: bool = True) -> tuple[float, Any]:
        return self._time, Dense(self._state, copy=copy)

    def integrate(self, t: float, copy: bool = True) -> tuple[float, Any]:
        if t != self._time:
            self._state = self._step(float(t))
            self._time = t
            self._steps_taken += 1
        return self.get_state(copy)

    def _step(self, end: float) -> Array:
        ahead = self._ahead
        if not (ahead and ahead.covers(self._time) and ahead.covers(end)):
            ahead = self._ahead = self._look_ahead(end - self._time)
        if ahead and ahead.solution and ahead.is_current(self._time, end):
            return self._unstacked(ahead.solution(end))
        if ahead:
            self._ahead, self._may_look_ahead = None, False
        state: Array = self._states(np.array([end]), self._share(end))[0]
        return state

    def _share(self, end: float) -> float:
        """A step's part of the way so far. Over n equal steps the shares add up to 1 + log(n), and
        the first step, which may be the only one, has the whole tolerance."""
        length = abs(end - self._time)
        return float(length / max(length, abs(end - self._origin)))

    def _look_ahead(self, step: float) -> LookAhead | None:
        is_cheap = self._panels_per_time * abs(step) <= _CHEAP_PANELS * (1 + 1e-6)
        is_small = self._state.size * self._stacked().shape[0] <= _CHEAP_WORK
        if not (is_cheap and is_small and self._may_look_ahead and self._converted):
            return None
        count = min(_AHEAD_FACTOR * max(self._steps_taken, 1), _MOST_AHEAD)
        try:
            ahead = LookAhead(self._time, step, count, self._converted[0].functions)
            ahead.solution = self._solve(np.array([ahead.end]), self._share(ahead.end), dense=True)
        except Exception:
            # The fault may lie beyond where the user stops. If not, a plain step will meet it.
            self._may_look_ahead = False
            return None
        return ahead

    def mcstep(self, t: float, copy: bool = True) -> tuple[float, Any]:
        if t > self._time:
            self._back = self._time, self._state
        elif t < self._back[0]:
            raise IntegratorException(f"t = {t} lies before the last step, from {self._back[0]}")
        elif t < self._time:
            self._time, self._state = self._back
        return self.integrate(t, copy)

    def run(self, tlist: Any) -> Iterator[tuple[float, Any]]:
        times = np.asarray(tlist, np.float64)
        steps = np.diff(times[1:], prepend=self._time)
        if not ((steps >= 0).all() or (steps <= 0).all()):
            yield from (self.integrate(t, False) for t in tlist[1:])
            return
        self._forget_steps()
        firsts = range(1, len(times), max(1, _BATCH_BYTES // self._state.nbytes))
        for first in firsts:
            batch = slice(first, first + firsts.step)
            states = self._states(times[batch], 1 / len(firsts))
            for self._time, self._state in zip(tlist[batch], states, strict=True):  # noqa: B020
                yield self._time, Dense(self._state, copy=False)

    def _settings(self, length: float, share: float) -> dict[str, Any]:
        rtol, atol, max_step = (self._options[key] for key in ("rtol", "atol", "max_step"))
        if rtol is None:
            rtol = min(_DEFAULT_RTOL, atol or _DEFAULT_RTOL)
        probes = max(_PROBES * share, length / max_step if max_step > 0 else 0, _FEWEST_PROBES)
        return {
            "rtol": max(rtol * share, min(rtol, _SMALLEST_SHARE)),
            "atol": max(atol * share, min(atol, _SMALLEST_SHARE)),
            "probes": math.ceil(min(probes, _MOST_PROBES)),
            "threads": self._options["threads"],
        }

    def _stacked(self) -> Array:
        return self._state.T.reshape(-1) if is_matrix_form(self.system) else self._state

    def _unstacked(self, states: Array) -> Array:
        if is_matrix_form(self.system):
            return states.reshape(states.shape[:-1] + self._state.shape).swapaxes(-1, -2)
        return states

    def _states(self, times: Array, share: float) -> Array:
        states = self._solve(times, share).u
        assert states is not None
        return self._unstacked(states)

    def _solve(self, times: Array, share: float, dense: bool = False) -> Result:
        """From the present state to these times, with a share of the tolerance and the probes."""
        start, end = float(self._time), float(times[-1])
        if self._converted is None:
            self._converted = system_of(self.system, trial_times(start, end)), Builder()
        system, builder = self._converted
        builder.forget_values()
        breakpoints = np.concatenate([self._options["breakpoints"], *system.breakpoints])
        description = Description(
            system.terms, (start, end), self._stacked(), times=times, breakpoints=breakpoints
        )
        settings = {**self._settings(abs(end - start), share), "dense": dense}
        try:
            result = compute(solve_job, description, settings, builder=builder)
        except SolveError as error:
            raise IntegratorException(str(error)) from error
        self._panels_per_time = result.panels / abs(end - start) if end != start else math.inf
        return result
