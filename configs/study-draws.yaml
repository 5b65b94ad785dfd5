# The study: with random frequencies, the pooled rate out of S-On beside that of a typical draw.
initial: {state: S-On}
time: {duration: 2200, burn_in: 200}
rare: {trials: 400}
sweep:
  paired:
    N:        [200,    400,    800,    1600,   3200,   800,  1600, 3200]
    method:   [direct, direct, direct, direct, direct, rare, rare, rare]
    replicas: [600,    600,    600,    800,    1600,   60,   60,   40]
