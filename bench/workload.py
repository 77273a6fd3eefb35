"""A benchmark problem: as a problem file for starode, and as a flat linear system for the peers."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse as sp
import yaml


@dataclass(frozen=True)
class Pulse:
    """A coefficient that holds each value on one of as many equal parts of the interval."""

    values: np.ndarray
    interpolation: str = "previous"


# A matrix and its real coefficient. Formulas keep to what starode, Python and C all read.
Term = tuple[sp.csr_array, str | Pulse]


@dataclass
class Workload:
    name: str
    equation: str
    interval: tuple[float, float]
    terms: list[Term]
    initial: np.ndarray
    time_count: int = 1  # 1 is the end alone
    forcing: list[tuple[np.ndarray, str]] = field(default_factory=list)
    collapse: list[sp.csr_array] = field(default_factory=list)
    observables: dict[str, sp.csr_array] = field(default_factory=dict)
    target: float = 1e-10
    stiff: bool = False
    extra_keys: dict[str, object] = field(default_factory=dict)  # of the problem file

    def __post_init__(self) -> None:
        self.terms = [(sp.csr_array(matrix), coefficient) for matrix, coefficient in self.terms]
        for matrix, _ in self.terms:
            matrix.eliminate_zeros()
            matrix.sort_indices()
        self.initial = np.asarray(self.initial, dtype=float)

    @property
    def times(self) -> np.ndarray:
        if self.time_count == 1:
            return np.array(self.interval[1:], dtype=float)
        return np.linspace(*self.interval, self.time_count)

    @property
    def is_complex(self) -> bool:
        return self.equation != "linear"

    @property
    def knots(self) -> np.ndarray | None:
        """The ends of the pieces of its pulse, if it has one."""
        for _, coefficient in self.terms:
            if isinstance(coefficient, Pulse):
                return np.linspace(*self.interval, len(coefficient.values) + 1)
        return None

    @cached_property
    def digest(self) -> str:
        """Changes whenever the problem does."""
        text, files = self._files()
        digest = hashlib.sha1(text.encode())
        for data in files.values():
            digest.update((data.data if sp.issparse(data) else data).tobytes())
        return digest.hexdigest()[:8]

    def _files(self) -> tuple[str, dict[str, np.ndarray | sp.csr_array]]:
        files = {}

        def store(data: np.ndarray | sp.csr_array, suffix: str = "") -> str:
            name = f"{len(files)}.{suffix or ('mtx' if sp.issparse(data) else 'npy')}"
            files[name] = data
            return name

        def term(matrix: np.ndarray | sp.csr_array, coefficient: str | Pulse) -> dict:
            if isinstance(coefficient, Pulse):
                table = store(np.column_stack([self.knots[:-1], coefficient.values]), "csv")
                coefficient = {"samples": table, "interpolation": coefficient.interpolation}
            return {"matrix": store(matrix), "coefficient": coefficient}

        keys = {
            "title": self.name,
            "equation": self.equation,
            "interval": [float(end) for end in self.interval],
            "H" if self.is_complex else "A": [term(*each) for each in self.terms],
            "B": [term(*each) for each in self.forcing],
            "collapse": [store(matrix) for matrix in self.collapse],
            "observables": {name: store(matrix) for name, matrix in self.observables.items()},
            "initial": store(self.initial),
            "times": self.time_count if self.time_count > 1 else self.times.tolist(),
            "rtol": self.target,
            **self.extra_keys,
        }
        return yaml.safe_dump({k: v for k, v in keys.items() if v}, sort_keys=False), files

    def write(self, folder: Path) -> Path:
        """The problem file, written with its data unless it is there."""
        path = folder / "problem.yaml"
        if not path.exists():
            text, files = self._files()
            for name, data in files.items():
                if name.endswith(".mtx"):
                    scipy.io.mmwrite(folder / name, data, symmetry="general")
                elif name.endswith(".csv"):
                    np.savetxt(folder / name, data, fmt="%.17g", delimiter=",")
                else:
                    np.save(folder / name, data)
            path.write_text(text)
        return path

    @property
    def flat_initial(self) -> np.ndarray:
        state = self.initial
        if self.equation == "lindblad":
            state = np.outer(state, state)
        return state.ravel().astype(complex if self.is_complex else float)

    @property
    def columns(self) -> int:
        return len(self.flat_initial) // len(self.initial)

    def flat_terms(self, *, half: bool = False) -> list[Term]:
        """A(t) on the state flattened row by row.

        A master equation is rho' = K + K^H with K = -i H rho - L^H L rho / 2 + L rho L^H / 2.
        With `half`, the terms give K alone.
        """
        one = sp.eye_array(self.columns)
        both_sides = self.equation == "lindblad" and not half

        def act(matrix: sp.csr_array) -> sp.csr_array:
            left = sp.kron(matrix, one, "csr") if self.columns > 1 else matrix
            return left + sp.kron(one, matrix.conj(), "csr") if both_sides else left

        factor = -1j if self.is_complex else 1
        terms = [(act(factor * matrix), coefficient) for matrix, coefficient in self.terms]
        if self.collapse:
            loss = sum(jump.conj().T @ jump for jump in self.collapse)
            gain = sum(sp.kron(jump, jump.conj(), "csr") for jump in self.collapse)
            terms.append((act(-0.5 * loss) + (0.5 if half else 1) * gain, "1"))
        for matrix, _ in terms:
            matrix.eliminate_zeros()
        return terms

    def rows(self, states: np.ndarray) -> np.ndarray:
        """The output for flat states, one per time."""
        if not self.observables:
            return states
        traces = [states @ matrix.T.toarray().ravel() for matrix in self.observables.values()]
        return np.column_stack(traces).real
