# starode sweep examples/spinning-powder.yaml --table examples/spinning-powder.csv \
#     --vary gamma=0:2*pi*15/16:16 --average --plot signal.png
# A spin with an axial chemical shift, in a rotor at the magic angle. A crystallite's axis has the
# angles beta and gamma in the rotor, and the powder's signal is the average over both. It echoes
# once a turn, so its spectrum is a row of sidebands, which spinning_sidebands.py draws.
title: Rotational echoes of a spinning powder
parameters:
  beta: 0
  gamma: 0
  anisotropy: 2*pi*8000   # rad/s
  rotor: 2*pi*2000        # rad/s
  decay: 300              # 1/s
  once: -anisotropy*sin(2*beta)/sqrt(2)
  twice: anisotropy*sin(beta)^2/2
interval: [0, 0.016]
A: i*(once*cos(rotor*t + gamma) + twice*cos(2*(rotor*t + gamma))) - decay
initial: 1
times: 1025
rtol: 1e-8
