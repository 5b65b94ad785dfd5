"""Count the true returns to S-On in the study's part 3: those from a visit with mean r_x < 0.8."""

import sys

import hybridsim

S_ON, S_P = 1, 2
results = hybridsim.load(sys.argv[1])
print("N sampling lags width returns true_returns in_replicas")
for point in results.points():
    if point["initial.state"] == "S-On":
        visits = results.visits(point["point"])
        visit, following = visits[:-1], visits[1:]
        ended = (visit["right_censored"] == 0) & (visit["end"] > point["time.burn_in"])
        returns = visit[ended & (visit["state"] == S_P) & (following["state"] == S_ON)]
        true = returns[returns["mean_r_x"] < 0.8]
        names = ("N", "frequencies.sampling", "phase_lags.distribution", "phase_lags.width")
        print(*(point[name] for name in names), len(returns), len(true), len(set(true["replica"])))
