"""From visits and their tallies to rates, transitions and basins."""
