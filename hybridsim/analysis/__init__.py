"""From visits and their tallies to statistics, as flat rows."""
