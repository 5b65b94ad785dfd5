"""Offer `predict` as `hybridsim.theory.predict`. It plans a sweep, so it is defined higher up."""

from hybridsim.results.predictions import predict as predict
