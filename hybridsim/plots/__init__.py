"""Figures of results. Each kind turns a `Selection` into panels, and `figure` lays them out."""
