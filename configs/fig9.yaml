# The paper's Fig. 9: the S-P branch shifts to the right as tau falls.
replicas: 1
model:
  N: 5000
  frequencies: {sampling: quantile}
initial: {state: S-P}
time: {duration: 200, burn_in: 100}
sweep:
  tau: [10, 2, 1]        # the paper's text names only the first
  K_x: {start: 2.95, stop: 3.45, num: 26}
