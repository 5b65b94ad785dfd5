# The paper's Fig. 2: three starts that differ only in x(0) reach I-Off, S-On and S-P.
replicas: 1
model: {N: 1000}          # the other values are the defaults, with identical lags
initial:
  r_theta: 0.7
  psi: 3.14159            # the paper gives none; from psi = 0 the three states do not appear
  k: 4
  x: {distribution: normal, width: 1}
time: {duration: 100}
series: {replicas: [0]}
sweep:
  initial.x.center: [-1, 3, 1]
