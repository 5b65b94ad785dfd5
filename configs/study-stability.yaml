# Where each state is stable as tau falls. It needs no run: give it to `plot` or `bifurcations`.
sweep:
  tau: {start: 0.03, stop: 100, num: 15, scale: log}
  K_x: [2.9, 3.6, 4.3]     # These only frame the figure.
