# A pulse from a table, as an instrument or an optimiser gives it. `interpolation: previous` would
# hold each sample instead of passing a spline through them.
title: A qubit driven by a sampled pulse
equation: schrodinger
parameters: {detuning: 0.3}
interval: [0, 10]
H:
  - {matrix: [[1, 0], [0, -1]], coefficient: detuning/2}
  - {matrix: [[0, 1], [1, 0]], coefficient: {samples: sampled-pulse.csv, interpolation: cubic}}
initial: [1, 0]
times: 201
