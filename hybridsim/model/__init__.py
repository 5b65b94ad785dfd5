"""The model's types: a system and its network, what a kernel is given, and what it records."""
