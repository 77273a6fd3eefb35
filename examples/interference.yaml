# starode sweep examples/interference.yaml --vary bias=-5:5:200 --vary drive=0:8:200 \
#     --output map.npy --plot map.png
# A driven qubit passes its avoided crossing twice a cycle. The passages add up where the bias is a
# whole number of quanta of the drive, and each such line fades at the zeros of a Bessel function.
title: Landau-Zener-Stückelberg interference
equation: lindblad
parameters: {bias: 0, drive: 0, gap: 0.4, dephasing: 0.04, cycles: 6}
interval: [0, 2*pi*cycles]
H:
  - {matrix: [[0, 0.5], [0.5, 0]], coefficient: gap}
  - {matrix: [[0.5, 0], [0, -0.5]], coefficient: bias + drive*cos(t)}
collapse:
  - [{matrix: [[1, 0], [0, -1]], coefficient: sqrt(dephasing/2)}]
initial: [1, 0]
times: 1
observables:
  transferred: [[0, 0], [0, 1]]
rtol: 1e-6
