# The study, part 4: the size of r_theta's fluctuations against N, deep in S-On.
replicas: 100
model: {K_x: 4}
time: {duration: 700, burn_in: 200}
sweep:
  frequencies.sampling: [random, quantile]
  N: [100, 200, 400, 800, 1600, 3200, 6400, 12800]
