# The study: the flickering rates over K_x and eta, at N = 100.
replicas: 40
model:
  N: 100
  frequencies: {sampling: stratified}
time: {duration: 2200, burn_in: 200}
sweep:
  eta: {start: 1.2, stop: 1.9, step: 0.05}
  K_x: {start: 2.6, stop: 3.9, step: 0.05}
