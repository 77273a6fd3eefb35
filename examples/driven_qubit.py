"""A damped qubit under a chirped drive. Draws its Bloch vector in driven_qubit.png."""

import numpy as np

import starode

X = np.array([[0, 1], [1, 0]])
Y = np.array([[0, -1j], [1j, 0]])
Z = np.array([[1, 0], [0, -1]])
lowering = np.array([[0, 0], [1, 0]])

result = starode.solve(
    [Z / 2, (X, "drive*cos(0.4*t + 0.006*t^2)")],
    (0, 100),
    [0, 1],
    equation="lindblad",
    collapse=[(lowering, "sqrt(decay)")],
    observables={"x": X, "y": Y, "z": Z},
    parameters={"drive": 0.2, "decay": 0.002},
    times=1001,
)
print(result)
result.plot().figure.savefig("driven_qubit.png")
