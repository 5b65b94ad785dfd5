model:
  N: 300
  M: 300
  K: 6.0
  K_x: 3.63
  K_theta: 10.0
  eta: 1.9
  tau: 25.0
  frequencies:
    distribution: lorentzian
    center: 5.0
    width: 1.0
    sampling: stratified
    values: null
    draw: 0
  phase_lags:
    distribution: identical
    center: 0.0
    width: 0.0
    sampling: random
    values: null
    draw: null
initial:
  state: S-On
  settled: false
  r_theta: null
  psi: null
  theta: null
  k: null
  x: null
time:
  duration: 45.132741228718345
  burn_in: 0.0
  dt: 0.049980887296476574
detector:
  min_dwell: 6.283185307179586
  on_level: 0.9
  off_level: 0.1
  sync_level: 0.1732050807568877
schedule:
  K: null
  K_x: null
  K_theta: null
  eta: null
method: rare
rare:
  target: S-P
  trials: 80
  settling: 20.0
  window: 12.566370614359172
  least_rate: 1.0e-20
numerics: fast
replicas: 4
seed: 1
series:
  replicas: []
  interval: null
sweep: {}

---
{"points": {}, "labels": ["N", "M", "K_x", "eta"], "keys": 2}