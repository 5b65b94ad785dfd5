# The study: the rate from S-P back to S-On against N.
model:
  frequencies: {sampling: stratified}
initial: {state: S-P, settled: true}
time: {duration: 2200, burn_in: 200}
sweep:
  paired:
    N:        [25,     50,     100,    200,    400,    560,    800,    800,  1130, 1600, 2260]
    method:   [direct, direct, direct, direct, direct, direct, direct, rare, rare, rare, rare]
    replicas: [400,    400,    400,    400,    400,    400,    1200,   8,    8,    12,   12]
