# The study of networks: flickering against the strength of noise, all to all.
replicas: 100
model:
  frequencies: {sampling: stratified}
time: {duration: 1700, burn_in: 200}
sweep:
  N: [100, 200, 400]
  noise: [0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5]
