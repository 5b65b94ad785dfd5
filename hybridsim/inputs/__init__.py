"""What users hand over: arguments, paths, and text with the names and numbers in it."""
