model:
  N: 50
  M: null
  K: 6.0
  K_x: 3.2
  K_theta: 10.0
  eta: 1.5
  tau: 25.0
  frequencies:
    distribution: lorentzian
    center: 5.0
    width: null
    sampling: random
    values: null
    draw: null
  phase_lags:
    distribution: identical
    center: 0.0
    width: null
    sampling: random
    values: null
    draw: null
initial:
  state: S-On
  r_theta: null
  psi: null
  theta: null
  k: null
  x: null
time:
  dt: null
detector:
  min_dwell: null
  sync_level: null
schedule:
  K: null
  K_x: null
  K_theta: null
  eta: null
method: auto
rare:
  trials: 80
replicas: 8
seed: 1
series:
  replicas: []
  interval: null
sweep:
  K_x:
  - 3.2
  - 3.25
  initial.state:
  - S-On
  - S-P

---
{"points": {"N": [50, 50, 50, 50], "M": [50, 50, 50, 50], "frequencies.width": [1.0, 1.0, 1.0, 1.0], "phase_lags.width": [0.0, 0.0, 0.0, 0.0], "time.duration": [57.0, 57.0, 160.0, 97.0], "time.burn_in": [0.0, 0.0, 0.0, 0.0], "time.dt": [0.05, 0.05, 0.05, 0.05], "detector.min_dwell": [6.283185307179586, 6.283185307179586, 6.283185307179586, 6.283185307179586], "detector.on_level": [0.9, 0.9, 0.9, 0.9], "detector.off_level": [0.1, 0.1, 0.1, 0.1], "detector.periodic_level": [1.0, 1.0, 1.0, 1.0], "detector.sync_level": [0.4242640687119285, 0.4242640687119285, 0.4242640687119285, 0.4242640687119285], "auto.method": ["direct", "direct", "direct", "direct"], "auto.rate": [0.082, 0.048, 0.013, 0.022], "numerics": ["fast", "fast", "fast", "fast"]}, "labels": ["N", "M", "K_x", "eta", "initial.state"], "keys": 2}