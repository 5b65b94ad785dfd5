# The study: which pulses in K_x take S-P to S-On?
replicas: 100
model: {N: 1000, frequencies: {sampling: stratified}}
initial: {state: S-P, settled: true}
schedule:
  K_x: {pulse: {start: 50}}
sweep:
  schedule.K_x.pulse:
    size: {start: 0.02, stop: 1.28, num: 25, scale: log}
    length: [1.25, 2.5, 5, 10, 20, 40, 80, 160]
