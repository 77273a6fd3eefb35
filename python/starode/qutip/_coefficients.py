"""QuTiP's coefficients in the best form that starode has: a formula, samples or a callable.

QuTiP keeps a coefficient's parts private, and they are read here from the state that it pickles.
That layout is no promise, so each translation is compared with the original before it is used.
"""

import operator
import re
import sys
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from qutip.core.cy.coefficient import Coefficient

from .. import _core
from .._arrays import Array
from .._builder import number_formula
from .._callbacks import Callback
from .._samples import Samples, evaluate
from ._formula import translate

# By QuTiP's class: the formula for the combination, and the same on arrays.
_COMBINATIONS: dict[str, tuple[str, Callable[..., Any]]] = {
    "SumCoefficient": ("({0} + {1})", operator.add),
    "MulCoefficient": ("({0}*{1})", operator.mul),
    "ConjCoefficient": ("conj({0})", np.conj),
    "NormCoefficient": ("(abs({0})^2)", lambda values: abs(values) ** 2),
}
_INTERPOLATIONS = {1: "previous", 2: "linear", 4: "cubic"}  # by the terms of a piece


class Form(NamedTuple):
    coefficient: str | Samples | Callable[[Any], Any]
    knots: tuple[Array, ...] = ()
    """Where it may not be smooth, if it is samples or is made from some."""


def form_of(original: Any, trials: Sequence[float]) -> Form:
    """`trials` are times at which the original may be evaluated."""
    try:
        form = _translation(original, trials)
    except (AttributeError, LookupError, TypeError):
        form = None  # a layout that is not known here
    if form is None or not _agrees(form, original, trials):
        return Form(original, form.knots if form else ())
    return form


def _agrees(form: Form, original: Any, trials: Sequence[float]) -> bool:
    wanted = np.array([original(time) for time in trials], complex)
    try:
        found = _on_arrays(form, trials)(np.array(trials))
    except (ValueError, ArithmeticError):
        return False
    # A slip in translation is gross; rounding in a phase of 1e6 is not.
    return bool(abs(found - wanted).max() <= 1e-8 * abs(wanted).max())


def _on_arrays(form: Form, trials: Sequence[float]) -> Callable[[Array], Array]:
    match form.coefficient:
        case str(formula):
            function = _core.function_formula(formula, None)
        case Samples() as samples:
            function = samples._function()
        case other:
            return Callback(other, (), "a coefficient", trials).values
    return lambda times: evaluate(function, times)


def _state(original: Any) -> tuple[Any, ...]:
    """What Cython pickles: the attributes in the order of their names."""
    reduced = original.__reduce__()
    return tuple(reduced[2] if len(reduced) > 2 else reduced[1][-1])


def _translation(original: Any, trials: Sequence[float]) -> Form | None:
    kind, formula = type(original).__name__, None
    if kind in _COMBINATIONS:
        parts = [
            form_of(part, trials) for part in _state(original) if isinstance(part, Coefficient)
        ]
        return _combination(*_COMBINATIONS[kind], parts, trials)
    if kind == "InterCoefficient":
        return _piecewise(*original.__reduce__()[1][:2])
    if kind == "ConstantCoefficient":
        formula = number_formula(complex(original(0)))
    elif kind == "StrFunctionCoefficient":
        formula = translate(*original.__reduce__()[1])
    elif kind == "StrCoefficient":
        formula = _compiled_formula(original)
    # A FunctionCoefficient is best as it is, since it passes an array of times on.
    return Form(formula) if formula else None


def _compiled_formula(original: Any) -> str | None:
    """Compiled code has each constant and argument as an attribute, such as self._arg_dbl0."""
    code = getattr(sys.modules.get(type(original).__module__), "parsed_code", "")
    names = sorted(set(re.findall(r"self\.(_\w+)", code)))
    return translate(code.replace("self.", ""), dict(zip(names, _state(original), strict=False)))


def _combination(
    pattern: str, combine: Callable[..., Any], parts: list[Form], trials: Sequence[float]
) -> Form:
    if all(isinstance(part.coefficient, str) for part in parts):
        return Form(pattern.format(*(part.coefficient for part in parts)))
    functions = [_on_arrays(part, trials) for part in parts]

    def combined(times: Any) -> Array:
        flat = np.array(times, np.float64).reshape(-1)
        return np.reshape(combine(*(part(flat.copy()) for part in functions)), np.shape(times))

    return Form(combined, tuple(knots for part in parts for knots in part.knots))


def _piecewise(knots: Array, powers: Array) -> Form:
    """`powers[:, k]` is the polynomial in t - knots[k], highest power first."""
    powers = powers if powers.imag.any() else powers.real

    def values(times: Any) -> Array:
        piece = np.clip(np.searchsorted(knots, times, "right") - 1, 0, powers.shape[1] - 1)
        offset = np.maximum(times - knots[piece], 0.0)
        total = np.zeros(np.shape(times), powers.dtype)
        for row in powers:
            total = total * offset + row[piece]
        return np.where(times >= knots[-1], powers[-1, -1], total)

    interpolation: Any = _INTERPOLATIONS.get(len(powers))
    if interpolation and powers.shape[1] == len(knots) and (np.diff(knots) > 0).all():
        # Other end conditions, or jumps, show between the knots.
        samples = Samples(knots, powers[-1], interpolation)
        inside = (knots[:-1] + np.multiply.outer([0.2, 0.7], np.diff(knots))).ravel()
        if abs(samples(inside) - values(inside)).max(initial=0) <= 1e-13 * abs(powers[-1]).max():
            return Form(samples, (knots,))
    return Form(values, (knots,))
