# The study: with random frequencies, the pooled rate out of S-On beside that of a typical draw.
initial: {state: S-On}
time: {duration: 2200, burn_in: 200}
sweep:
  paired:
    N:        [100,    200,    400,    800,    1600,   3200,   800,  1600, 3200]
    method:   [direct, direct, direct, direct, direct, direct, rare, rare, rare]
    replicas: [1000,   1000,   1000,   1000,   1000,   2000,   60,   60,   60]
