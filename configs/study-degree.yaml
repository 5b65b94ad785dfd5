# The study of networks: flickering against the degree, on a ring and on random regular graphs.
replicas: 100
model:
  frequencies: {sampling: stratified}
time: {duration: 1200, burn_in: 200}
sweep:
  network.oscillators.graph: [ring, random-regular]
  network.oscillators.degree: [6, 10, 14, 20, 30, 40, 60, 90]
