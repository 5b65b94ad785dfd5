"""Advice that is given both before a run and of its result."""

COPIES = (
    "Nothing is drawn at random, so all replicas are copies of one trajectory, and there is no "
    "interval. Leave the initial phases to be drawn, or set replicas to 1."
)
QUANTILES = (
    "At this size, a rate with quantile frequencies depends on the start and on the age of the "
    "run. For a rate that is a constant of the model, set frequencies.sampling to stratified."
)
