"""Figures and the HTML report.

Each kind of figure is a function that turns a `Selection` of a result into a list of `Panel`s.
figure.py lists the kinds, and lays their panels out.
"""
