# The study: the rate out of S-On against N, with noise.
method: rare
rare: {trials: 320}
model:
  frequencies: {sampling: stratified}
sweep:
  paired:
    noise:    [0.1, 0.1,  0.1,  0.1,  0.3, 0.3, 0.3, 0.3,  0.6, 0.6, 0.6, 0.6]
    N:        [700, 1100, 1500, 1900, 450, 700, 950, 1200, 250, 400, 550, 700]
    replicas: [10,  10,   10,   10,   20,  20,  20,  20,   40,  40,  40,  40]
