"""Job arrays on batch schedulers."""
