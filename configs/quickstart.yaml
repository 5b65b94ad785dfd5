# Flickering between S-On and S-P around the paper's Fig. 6, over size and couplings.
seed: 1
replicas: 200
model:
  K: 6
  K_theta: 10
  tau: 25
  frequencies: {distribution: lorentzian, center: 5, width: 1, sampling: random}
  phase_lags: {distribution: identical, center: 0}
initial: {state: S-On}
time: {duration: 2200, burn_in: 200}
series: {replicas: [0], interval: 0.25}   # keep one time series for each point
sweep:
  N: [50, 100, 200]
  K_x: {start: 3.15, stop: 3.25, num: 3}
  eta: [1.5, 1.55]
