# Which state wins from a random start, across the three-state region. See `hybridsim basins`.
replicas: 400
model:
  N: 1000
  frequencies: {sampling: quantile}
initial: {state: random}
time: {duration: 200}
sweep:
  K_x: {start: 2.9, stop: 3.5, num: 13}
