# The study: does spread in the thresholds stabilise the states, as spread in the lags does?
method: auto
precision: 0.1
model:
  N: 400
  frequencies: {sampling: stratified}
  eta_offsets: {distribution: normal, sampling: stratified}
sweep:
  initial.state: [S-On, S-P]
  paired:                      # for each width, 3.2 and the K_x around equal lifetimes
    eta_offsets.width: [0, 0, 0, 0.02, 0.02, 0.02, 0.05, 0.05, 0.05, 0.1, 0.1, 0.1, 0.1]
    K_x: [3.2, 3.215, 3.23, 3.2, 3.225, 3.24, 3.2, 3.24, 3.26, 3.2, 3.26, 3.275, 3.29]
