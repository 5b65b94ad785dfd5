"""The bookkeeping for resuming: which work an output holds, and what may be added to it."""
