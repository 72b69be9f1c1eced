"""Logs through the navigator, one or a fleet."""
