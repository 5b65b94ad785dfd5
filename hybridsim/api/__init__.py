"""The public calls that tie the layers together."""
