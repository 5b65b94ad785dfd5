# The study: the exponent c of the exit from S-On, against the margin K_x − K_x_1.
method: rare
model:
  frequencies: {sampling: stratified}
sweep:
  paired:                      # two sizes for each K_x; draws differ more at wide margins
    K_x:      [3.17, 3.17, 3.25, 3.25, 3.3, 3.3]
    N:        [2600, 5200, 520,  1000, 520, 720]
    replicas: [6,    6,    12,   12,   24,  24]
