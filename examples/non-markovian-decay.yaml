# The amplitude of an excited atom in a reservoir with a Lorentzian spectrum. When the reservoir
# forgets more slowly than the atom would decay (width < 2 rate), the excitation comes back.
title: Non-Markovian decay of an atom in a lossy cavity
parameters: {rate: 1, width: 0.1, detuning: 0}
interval: [0, 80]
memory: -rate*width/2 * exp((i*detuning - width) * (t - s))
initial: 1
times: 801
