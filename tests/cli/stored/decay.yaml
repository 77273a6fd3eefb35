parameters: {k: 1, w: 0}
interval: [0, 1]
A: i*w - 1/k
initial: 1
times: 3
