model:
  N: 100
  M: 100
  K: 6.0
  K_x: 3.2
  K_theta: 10.0
  eta: 1.5
  tau: 25.0
  frequencies:
    distribution: lorentzian
    center: 5.0
    width: 1.0
    sampling: random
    values: null
    draw: null
  phase_lags:
    distribution: identical
    center: 0.0
    width: 0.0
    sampling: random
    values: null
    draw: null
  noise: 0.0
  eta_offsets:
    distribution: normal
    center: 0.0
    width: 0.03
    sampling: stratified
initial:
  state: S-On
  r_theta: null
  psi: null
  theta: null
  k: null
  x: null
time:
  duration: 400.0
  burn_in: 50.0
  dt: 0.05
detector:
  min_dwell: 6.283185307179586
  on_level: 0.9
  off_level: 0.1
  periodic_level: 0.8
  sync_level: 0.3
schedule:
  K: null
  K_x: null
  K_theta: null
  eta: null
numerics: fast
floats: null
replicas: 5
seed: 1
series:
  replicas: []
  interval: null
sweep:
  K_x:
  - 3.2
  - 3.3
  noise:
  - 0
  - 0.1

---
{"points": {"floats": ["", "single", "", "single"]}, "labels": ["N", "M", "K_x", "eta", "noise"], "keys": 2}