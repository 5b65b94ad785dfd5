# Flickering between S-On and S-P around the paper's Fig. 6, over size and couplings.
#
#   hybridsim check FILE            what it will cost
#   hybridsim run FILE -o out.h5    raise `replicas` or add sweep values later: only they are run
#   hybridsim rates out.h5
#
# Every key is optional. `hybridsim schema` prints a JSON Schema that editors can complete from.
seed: 1
replicas: 200                 # independent runs at each point of the sweep
model:                        # N, K_x and eta are swept below; M follows N
  K: 6                        # the oscillators' coupling k tends to K r_x
  K_theta: 10                 # the oscillators' drive on the switches
  tau: 25                     # the relaxation time of k
  frequencies:
    distribution: lorentzian  # or normal, uniform
    center: 5
    width: 1
    sampling: stratified      # one from each of N equally likely slices; or random, quantile
  phase_lags: {distribution: identical, center: 0}   # or uniform; or normal, with a width
initial: {state: S-On}        # or S-P, I-Off, random
time:
  duration: 2200              # includes the burn-in
  burn_in: 200                # transitions count after this time
series: {replicas: [0], interval: 0.25}   # keep one time series for each point
sweep:                        # every combination; any value of the model can be an axis
  N: [200, 300, 400]
  K_x: [3.2, 3.23]
  eta: [1.5]                  # add values, or write a range: {start: 1.45, stop: 1.55, step: 0.05}
