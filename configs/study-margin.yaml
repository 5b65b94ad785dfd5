# The study: the exponent c of the exit from S-On, against the margin K_x − K_x_1.
method: rare
model:
  frequencies: {sampling: stratified}
sweep:
  paired:                      # two sizes for each K_x; draws differ more at wide margins
    K_x:      [3.17, 3.17, 3.25, 3.25, 3.3, 3.3, 3.35, 3.35, 3.4, 3.4, 3.5]
    N:        [2600, 5200, 500,  1000, 270, 540, 170,  340,  110, 220, 60]
    replicas: [10,   10,   20,   20,   24,  24,  48,   48,   96,  64,  96]
