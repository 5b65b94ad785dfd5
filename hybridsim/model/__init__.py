"""The model's small types and rules, which every other layer shares."""
