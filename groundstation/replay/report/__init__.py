"""The report of one log."""
