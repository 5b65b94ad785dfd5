# The study: which pulses in K_x take S-On to S-P?
replicas: 100
model: {N: 1000, frequencies: {sampling: stratified}}
initial: {state: S-On, settled: true}
schedule:
  K_x: {pulse: {start: 50}}
sweep:
  schedule.K_x.pulse:
    size: {start: -0.01, stop: -0.25, step: 0.01}
    length: [1.25, 2.5, 5, 10, 20, 40, 80, 160]
