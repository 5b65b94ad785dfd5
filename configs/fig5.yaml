# The paper's Fig. 5: K_x moves slowly, and the system jumps between states.
replicas: 40
model:
  N: 1000
  frequencies: {sampling: quantile}
  phase_lags: {distribution: uniform, sampling: quantile}
schedule:
  K_x: {rate: 0.005}
detector: {min_dwell: 40}   # a collapse takes about tau, and that passage is not a visit to S-P
series: {replicas: [0]}
sweep:
  paired:
    eta: [1.5, 1.5, 1.8]
    initial.state: [S-On, S-On, S-P]
    schedule.K_x:
      # (a) A hysteresis loop.
      - {values: [3.6, 3.0, 3.6], hold: [50, 0, 50]}
      # (b) A collapse. Without the hold at 2.9, S-P outlives the short trip below its fold.
      - {values: [3.7, 2.9, 3.7], hold: [50, 100, 50]}
      # (c) A cascade. The paper starts at 3.5, but at eta = 1.8 S-P needs K_x above 3.60.
      - {values: [3.68, 3.9, 3.3, 3.75], hold: [100, 0, 0, 50]}
