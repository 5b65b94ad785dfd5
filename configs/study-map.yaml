# The study, part 2: the flickering rates over K_x and eta, at N = 100.
replicas: 400
model: {N: 100}
time: {duration: 2200, burn_in: 200}
sweep:
  eta: {start: 1.2, stop: 1.9, num: 15}
  K_x: {start: 2.6, stop: 3.9, num: 27}
