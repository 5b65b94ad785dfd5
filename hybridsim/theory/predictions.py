"""Offer the calls that take a config under `hybridsim.theory`. They are defined higher up."""

from hybridsim.results.bifurcations import bifurcations as bifurcations
from hybridsim.results.bifurcations import branches as branches
from hybridsim.results.predictions import predict as predict
