parameters: {k: 1}
interval: [0, 1]
memory: [[-exp(k*(s - t)), k], [t, 0]]
initial: identity
atol: 1e-9*k
