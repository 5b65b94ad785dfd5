# The study: the size of r_theta's fluctuations against N, deep in S-On.
replicas: 50
model: {K_x: 4}
initial: {state: S-On, settled: true}
time: {duration: 500}
sweep:
  frequencies.sampling: [random, stratified]
  N: [100, 200, 400, 800, 1600, 3200, 6400, 12800]
