"""Importing this module gives QuTiP's solvers the option `method="starode"`."""

import warnings

import qutip
from qutip.solver.solver_base import Solver

from ._integrator import IntegratorStarode

__all__ = ["IntegratorStarode"]

_NEWEST_TESTED = (5, 3)

_version = tuple(int(part) for part in qutip.__version__.split(".")[:2])
if _version[0] != _NEWEST_TESTED[0]:
    raise ImportError(f"starode.qutip needs QuTiP 5, not {qutip.__version__}")
if _version > _NEWEST_TESTED:
    warnings.warn(f"starode.qutip has not been tested with QuTiP {qutip.__version__}", stacklevel=2)

Solver.add_integrator(IntegratorStarode, "starode")
