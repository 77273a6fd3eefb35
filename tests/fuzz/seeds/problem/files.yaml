parameters: {w: 2, g: w/4}
interval: [0, 1]
A:
  - &a {matrix: m.mtx, coefficient: {samples: p.csv, interpolation: linear}}
  - *a
  - {matrix: identity, coefficient: "min(t, g)"}
B: [w, 1/g*t]
initial: v.npy
times: [g, 1]
period: w
observables: {c: [1, g]}
