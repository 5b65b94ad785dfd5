# The study: does spread in the lags protect S-P? These are its lifetimes.
replicas: 120
model:
  frequencies: {sampling: stratified}
  phase_lags: {distribution: normal, sampling: stratified}
initial: {state: S-P, settled: true}
time: {duration: 30000}
sweep:
  N: [25, 50, 100]
  paired:                      # the last is the whole circle
    phase_lags.width: [0, 0.5, 1, 1.25, 1.5, pi]
    phase_lags.distribution: [normal, normal, normal, normal, normal, uniform]
