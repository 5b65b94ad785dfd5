"""What theory predicts: the states at infinite size, and the exits from them at finite size.

The infinite-size theory is that of Taylor, Fertig and Restrepo. docs/theory.md derives both.
"""

import lazy_loader

# The public names are listed in __init__.pyi, and each is imported on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
