"""Show that a rare rate is the long-time rate: python benchmarks/plateau.py FOLDER [PART ...].

The parts are waiting, longer and minutes. Results are kept in FOLDER, so an interrupted benchmark
goes on where it stopped.
"""
