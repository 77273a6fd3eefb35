# One period is solved, and its powers give the rest.
title: A weakly driven qubit over a million periods of its drive
equation: schrodinger
parameters: {drive: 2e-6}
interval: [0, 2*pi*1e6]
period: 2*pi
H: [[0.5, drive*cos(t)], [drive*cos(t), -0.5]]
initial: [1, 0]
observables: {z: [[1, 0], [0, -1]]}
rtol: 1e-7
