"""Running sweeps: what is stored already, who computes the rest, and the merge."""
