# The paper's Fig. 7: S-P for normal lags lies between the identical and the uniform limit.
replicas: 1
model:
  N: 2000
  frequencies: {sampling: quantile}
  phase_lags: {distribution: normal, sampling: quantile}
initial: {state: S-P}
time: {duration: 300, burn_in: 200, dt: 0.02}   # a fine step, for sharp edges
series: {replicas: [0]}
sweep:
  K_x: {start: 3.0, stop: 3.35, num: 15}   # points 24 to 26 have K_x = 3.2
  phase_lags.width: [0, 1, 10]
