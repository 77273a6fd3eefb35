# A driven qubit that decays and dephases. The first state is the excited one.
title: Rabi oscillations with decay and dephasing
equation: lindblad
parameters: {drive: 2*pi, T1: 6, Tphi: 8}
interval: [0, 10]
H: [[0, drive/2*tanh(2*t)], [drive/2*tanh(2*t), 0]]
collapse:
  - [[0, 0], [sqrt(1/T1), 0]]
  - {matrix: [[1, 0], [0, -1]], coefficient: sqrt(1/(2*Tphi))}
initial: [0, 1]
times: 501
observables:
  y: [[0, -i], [i, 0]]
  z: [[1, 0], [0, -1]]
