# The study: the rates of all exits against N, from direct runs.
replicas: 400
model:
  frequencies: {sampling: stratified}
initial: {state: S-On, settled: true}
time: {duration: 2200, burn_in: 200}
sweep:
  N: [25, 50, 100, 200, 400, 560]
