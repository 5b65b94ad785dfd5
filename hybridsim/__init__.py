"""Transition rates of Kuramoto oscillators coupled to Hopfield switches.

The names in ``__all__`` are the public interface. Other submodules are internal.
"""

import lazy_loader

__version__ = "0.4.0"

# The names are listed in __init__.pyi. Each is imported on first use, so that a command loads only
# the libraries that it needs.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
