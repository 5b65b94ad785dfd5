# The study: does spread in the lags stop the flickering? It counts first exits from either state.
model:
  frequencies: {sampling: stratified}
  phase_lags: {distribution: normal, sampling: stratified}
initial: {settled: true}
time: {duration: 620, burn_in: 20}
sweep:
  paired:
    - initial.state: [S-On,   S-On,   S-On,   S-On,   S-P,  S-P]
      method:        [direct, direct, direct, direct, rare, rare]
      N:             [100,    200,    400,    600,    100,  200]
      replicas:      [400,    400,    400,    600,    24,   16]
    - phase_lags.width: [0, 0.5, 1, 1.5, 2, pi]   # the last is the whole circle
      phase_lags.distribution: [normal, normal, normal, normal, normal, uniform]
