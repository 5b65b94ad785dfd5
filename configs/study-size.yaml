# The study: the rate out of S-On against N, by brute force and then by the rare-event method.
model:
  frequencies: {sampling: stratified}
initial: {state: S-On, settled: true}
time: {duration: 2200, burn_in: 200}
sweep:
  paired:
    N:        [25,     50,     100,    200,    400,    560,    800,    1130,   1130, 1600, 2260, 2900, 3600]
    method:   [direct, direct, direct, direct, direct, direct, direct, direct, rare, rare, rare, rare, rare]
    replicas: [400,    400,    400,    400,    400,    400,    800,    2400,   16,   16,   16,   16,   16]
