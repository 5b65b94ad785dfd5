"""From the tallies of visits to rates with intervals."""
