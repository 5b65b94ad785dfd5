"""The kernel of the paper's model, in which everything is coupled all to all.

Up to eight replicas form a *group* and run in step. Their mean fields and switches share vectors,
with a lane for each replica. Each replica's oscillators fill vectors of their own, called *blocks*.
"""
