# The paper's Fig. 4: branches at two thresholds, and stability regions, for identical lags.
# The paper shows theory alone. Here simulations from S-On and from S-P are laid on it.
replicas: 1
model:
  N: 5000
  frequencies: {sampling: quantile}
time: {duration: 400, burn_in: 300}
sweep:
  eta: [1.5, 1.8]
  initial.state: [S-On, S-P]
  K_x: {start: 2.9, stop: 3.85, num: 39}
