# The study: does spread in the lags protect S-On? It counts first exits.
replicas: 400
model:
  frequencies: {sampling: stratified}
  phase_lags: {distribution: normal, sampling: stratified}
initial: {state: S-On, settled: true}
time: {duration: 420, burn_in: 20}
sweep:
  N: [100, 200, 400, 600]
  paired:                      # the last is the whole circle
    phase_lags.width: [0, 0.5, 1, 1.5, 2, pi]
    phase_lags.distribution: [normal, normal, normal, normal, normal, uniform]
