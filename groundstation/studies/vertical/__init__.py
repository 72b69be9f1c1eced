"""Kostyukov and Merkuliev's comparison of three vertical filters, watching a flight or flying it."""
