# The study, part 1: both flickering rates against N, for random and for quantile frequencies.
replicas: 1500
time: {duration: 2200, burn_in: 200}
sweep:
  initial.state: [S-On, S-P]   # a large system stays where it starts, so each rate needs its own start
  paired:                      # quantile frequencies run out of events sooner
    frequencies.sampling: [
      random, random, random, random, random, random, random, random,
      random, random, random, random, random, random, random, random,
      quantile, quantile, quantile, quantile, quantile, quantile, quantile, quantile,
      quantile, quantile, quantile, quantile, quantile, quantile]
    N: [
      25, 35, 50, 70, 100, 140, 200, 280,
      400, 560, 800, 1130, 1600, 2260, 3200, 4500,
      25, 35, 50, 70, 100, 140, 200, 280,
      400, 560, 670, 800, 1130, 1600]
