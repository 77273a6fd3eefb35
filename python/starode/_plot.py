"""Pictures of results, with Matplotlib."""

from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._result import Result

_MOST_CURVES = 100
_MOST_LABELS = 12


def new_axes() -> "Axes":
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("plot() needs Matplotlib: pip install matplotlib") from error
    return pyplot.subplots()[1]


def as_text(label: str) -> str:
    """Matplotlib would read what lies between dollar signs as TeX."""
    return label.replace("$", r"\$")


def plot_result(result: "Result", axes: "Axes | None", style: dict[str, Any]) -> "Axes":
    axes = axes or new_axes()
    curves = dict(result.observables)
    if result.u is not None:
        for index in islice(np.ndindex(result.u.shape[1:]), _MOST_CURVES):
            curves["u" + "_".join(str(k + 1) for k in index)] = result.u[:, *index]
    for name, values in curves.items():
        label = as_text(name)
        if np.iscomplexobj(values):
            (line,) = axes.plot(result.t, values.real, **{"label": f"Re {label}", **style})
            dashed = {"label": f"Im {label}", "color": line.get_color(), **style, "linestyle": "--"}
            axes.plot(result.t, values.imag, **normalised(dashed))
        else:
            axes.plot(result.t, values, **{"label": label, **style})
    axes.set_xlabel("t")
    if result.title:
        axes.set_title(as_text(result.title))
    if len(curves) <= _MOST_LABELS:
        axes.legend()
    return axes


def normalised(style: dict[str, Any]) -> dict[str, Any]:
    """Matplotlib refuses a keyword beside its short form."""
    return {key: value for key, value in style.items() if key not in ("ls", "c")}
