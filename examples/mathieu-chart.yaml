# starode sweep examples/mathieu-chart.yaml --vary q=0:10:300 --vary a=-4:18:300 \
#     --output chart.npy --plot chart.png --range -1:1
# x'' + (a - 2q cos 2t) x = 0. The coefficient is even, so x(pi) of the solution that starts at rest
# from 1 is half the trace of the monodromy matrix. Solutions are bounded where it lies between
# -1 and 1; the blank regions are the tongues of instability.
title: Stability of Mathieu's equation
parameters: {a: 1, q: 0}
interval: [0, pi]
A: [[0, 1], [2*q*cos(2*t) - a, 0]]
initial: [1, 0]
times: 1
observables:
  half_trace: [1, 0]
