# x'' + damping x' + x = cos(w t) as a system for (x, x'). Near resonance the start-up beats.
title: A damped oscillator driven near resonance
parameters: {damping: 0.04, w: 1.15}
interval: [0, 200]
A: [[0, 1], [-1, -damping]]
B: [0, cos(w*t)]
initial: [0, 0]
times: 2001
observables: {position: [1, 0]}
