"""The right-hand side of a QuTiP solver, as starode's terms."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import qutip

from .._arrays import Array
from .._errors import InputError
from .._samples import Samples
from ._coefficients import form_of

# Up to this size, a dense copy costs less than making a SciPy matrix.
_SMALL = 64


class System(NamedTuple):
    terms: list[Any]
    breakpoints: list[Array]
    functions: list[Callable[[float], Any]]
    """The parts that run Python code."""


def is_matrix_form(evolution: Any) -> bool:
    """Whether it is mesolve's `matrix_form`, which acts on a density matrix that is not stacked."""
    return hasattr(evolution, "H_nh")


def refuse_feedback(evolution: Any) -> None:
    parts = [evolution.H_nh, *evolution.c_ops] if is_matrix_form(evolution) else [evolution]
    for part in parts:
        for name in (*part._feedback_functions, *part._solver_only_feedback):
            raise InputError(
                f"starode solves linear equations, and the argument {name!r} is feedback from the"
                " state; use another method"
            )


def system_of(evolution: Any, trials: Sequence[float]) -> System:
    refuse_feedback(evolution)
    if is_matrix_form(evolution):
        drift = -1j * evolution.H_nh
        jumps = (qutip.sprepost(jump, jump.dag()) for jump in evolution.c_ops)
        evolution = sum(jumps, qutip.spre(drift) + qutip.spost(drift.dag()))
    system, whole = System([], [], []), []
    for element in evolution._getstate()["elements"]:
        kind = type(element).__name__
        if kind == "_ConstantElement":
            system.terms.append(_matrix(element.qobj(0).data))
        elif kind == "_EvoElement":
            form = form_of(element._coefficient, trials)
            system.terms.append((_matrix(element.qobj(0).data), form.coefficient))
            if not isinstance(form.coefficient, Samples):
                system.breakpoints.extend(form.knots)
            if not isinstance(form.coefficient, (str, Samples)):
                system.functions.append(element._coefficient)
        else:
            whole.append(element)
    if whole:
        system.terms.append(_sum_of(whole))
        system.functions.append(system.terms[-1])
    return system


def _matrix(data: Any) -> Any:
    if data.shape[0] <= _SMALL or isinstance(data, qutip.data.Dense):
        return data.to_array()
    return qutip.data.to(qutip.data.CSR, data).as_scipy()


def _sum_of(elements: list[Any]) -> Callable[[float], Any]:
    """For the parts that are functions from a time to a Qobj, or are made from some."""

    def total(time: float) -> Any:
        first, *rest = elements
        data = qutip.data.mul(first.data(time), first.coeff(time))
        for element in rest:
            data = qutip.data.add(data, element.data(time), element.coeff(time))
        return _matrix(data)

    return total
