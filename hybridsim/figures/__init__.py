"""Figures of results. Each kind turns a `Selection` into panels, and `figure` lays them out."""

import os
import sys
from contextlib import suppress

# A notebook hands its MPLBACKEND to the commands that it starts, and Matplotlib refuses to be
# imported if that backend is not installed beside it. Saving a figure needs no backend.
if "matplotlib" not in sys.modules and (_backend := os.environ.pop("MPLBACKEND", None)):
    try:
        import matplotlib
    finally:
        os.environ["MPLBACKEND"] = _backend
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = _backend
