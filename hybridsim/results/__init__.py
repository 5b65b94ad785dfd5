"""The public calls, and the tables that a result gives."""
