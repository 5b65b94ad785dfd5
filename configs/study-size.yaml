# The study: both flickering rates against N, by brute force and then by the rare-event method.
model:
  frequencies: {sampling: stratified}
initial: {settled: true}
time: {duration: 2200, burn_in: 200}
sweep:
  initial.state: [S-On, S-P]   # a large system stays where it starts, so each rate needs its own start
  paired:
    N:        [25,     50,     100,    200,    280,    400,    560,    800,    1130,   1130, 1600, 2260, 2900, 3600]
    method:   [direct, direct, direct, direct, direct, direct, direct, direct, direct, rare, rare, rare, rare, rare]
    replicas: [400,    400,    400,    400,    400,    400,    600,    1500,   4000,   16,   16,   16,   16,   12]
