# The paper's Fig. 8: the reduced system (N = .inf) follows 1000 oscillators at any tau.
replicas: 1
model:
  frequencies: {sampling: quantile}
initial: {r_theta: 0.7, psi: 0, k: 4}
time: {duration: 178, burn_in: 150, dt: 0.01}   # a fine step, for smooth curves
series: {replicas: [0]}
sweep:
  tau: [10, 2, 1]        # the paper's text names only the first
  paired:
    N: [1000, .inf]
    initial.x: [{distribution: uniform, center: -0.5, width: 0.5}, -1]
