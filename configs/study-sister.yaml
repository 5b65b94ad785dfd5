# The study of networks: three states of the sister model, with pulses and frequency feedback.
replicas: 1
model:
  N: 1000
  K_x: 3.0
  eta: 6.5                  # the paper's 1.5, and half of K_theta for the pulses' mean
  drive: pulse
  feedback: frequency
  frequencies: {sampling: quantile}
initial: {psi: -pi/2}       # where no oscillator gives a pulse
time: {duration: 200, burn_in: 100}
series: {replicas: [0]}
sweep:
  paired:
    initial.state: [S-On, S-P, I-Off]
    initial.r_theta: [0.8, 0.8, 0.2]
