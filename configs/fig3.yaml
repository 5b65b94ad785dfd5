# The paper's Fig. 3: branches, stability regions and eta* for uniform lags.
# The paper shows theory alone. Here simulations from S-On and from S-P are laid on it.
replicas: 1
model:
  N: 2000
  frequencies: {sampling: quantile}     # quantiles are nearer to the infinite size than draws
  phase_lags: {distribution: uniform, sampling: quantile}
time: {duration: 400, burn_in: 300}
sweep:
  initial.state: [S-On, S-P]
  K_x: {start: 2.9, stop: 3.5, num: 25}
