# The study, part 3: does spread in the lags stop the flickering?
replicas: 400
model:
  phase_lags: normal
time: {duration: 2200, burn_in: 200}
sweep:
  frequencies.sampling: [random, quantile]
  initial.state: [S-On, S-P]
  N: [10, 25, 50, 100, 200, 400]
  paired:                      # the last is the whole circle
    phase_lags.width: [0, 0.1, 0.2, 0.3, 0.5, 0.75, 1, 1.5, pi]
    phase_lags.distribution: [normal, normal, normal, normal, normal, normal, normal, normal, uniform]
