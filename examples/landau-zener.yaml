# A qubit is swept through an avoided crossing. The population that stays in its state tends to
# exp(-pi gap^2 / (2 rate)), which is 0.37 here.
title: Landau-Zener sweep through an avoided crossing
equation: schrodinger
parameters: {rate: 1, gap: 0.8}
interval: [-15, 25]
H:
  - {matrix: [[1, 0], [0, -1]], coefficient: rate*t/2}
  - {matrix: [[0, 1], [1, 0]], coefficient: gap/2}
initial: [1, 0]
times: 1001
observables:
  stays: [[1, 0], [0, 0]]
  flips: [[0, 0], [0, 1]]
