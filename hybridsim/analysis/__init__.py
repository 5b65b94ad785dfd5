"""Statistics of the records that replicas leave: rates, lifetimes, shares of states and fits."""
