# The study: the lifetimes of both states against N, by waiting and then by searching.
method: auto
model:
  frequencies: {sampling: stratified}
sweep:
  paired:
    initial.state: [S-On, S-On, S-On, S-On, S-On, S-On, S-On, S-On, S-P,  S-P, S-P, S-P,  S-P]
    N:             [400,  560,  800,  1130, 1600, 2260, 2900, 3600, 400,  560, 800, 1130, 1600]
    precision:     [0.05, 0.1,  0.1,  0.2,  0.4,  0.6,  0.7,  0.8,  0.05, 0.1, 0.2, 0.9,  0.95]
