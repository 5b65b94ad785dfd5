# The study: the rate out of S-On against N, with the oscillators on a random regular graph.
# Each replica has its own graph, so read the typical rate from `hybridsim disorder`.
method: rare
rare: {trials: 320, least_rate: 1.0e-12}
replicas: 13
model:
  frequencies: {sampling: stratified}
  network:
    oscillators: {graph: random-regular, degree: 20}
sweep:
  paired:
    network.oscillators.degree: [6,   6,   6,   10,  10,  10,  20,  20,  20]
    N:                          [150, 300, 450, 250, 550, 850, 400, 900, 1400]
