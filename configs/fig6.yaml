# The paper's Fig. 6: 100 oscillators flicker between S-On and S-P.
replicas: 1
model:
  N: 100
  frequencies: {sampling: quantile}   # a third of random draws never flicker
initial: {state: S-On}
time: {duration: 400}
series: {replicas: [0]}
