"""Instruments: widgets that draw one instant, and know nothing of where it came from."""
