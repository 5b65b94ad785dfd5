"""The direct method: step each replica for the whole duration, and count its transitions."""
