"""The rare method: subset simulation over the random angles of short runs.

A *trial* is one such run, and a *search* is one subset simulation. A *draw* is one replica's
frequencies, lags and graphs, which all its trials share. Where it can, a *guide* tilts the
law of the angles towards an exit. docs/rare.md has the theory.
"""
