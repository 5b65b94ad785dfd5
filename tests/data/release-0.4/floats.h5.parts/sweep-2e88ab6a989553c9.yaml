model:
  N: 20
  M: 20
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
  noise: 0.1
initial:
  state: S-On
  r_theta: null
  psi: null
  theta: null
  k: null
  x: null
time:
  duration: 120.0
  burn_in: 0.0
  dt: 0.05
detector:
  min_dwell: 6.283185307179586
  on_level: 0.9
  off_level: 0.1
  sync_level: 0.5
schedule:
  K: null
  K_x: null
  K_theta: null
  eta: null
numerics: fast
floats: null
replicas: 4
seed: 1
series:
  replicas: []
  interval: null
sweep:
  floats:
  - single
  - double

---
{"points": {"floats": ["single", "double"]}, "labels": ["N", "M", "K_x", "eta", "floats"], "keys": 2}