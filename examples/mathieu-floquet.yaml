# starode floquet examples/mathieu-floquet.yaml
# A multiplier of size above 1 shows parametric resonance. With --set a=2 the motion is stable.
title: Mathieu's equation, y'' + (a - 2 q cos 2t) y = 0
parameters: {a: 1, q: 0.2}
interval: [0, 20*pi]
period: pi
A: [[0, 1], [2*q*cos(2*t) - a, 0]]
initial: [1, 0]
times: 401
