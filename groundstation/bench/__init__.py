"""Measurements, calibrations and verdicts for sensor boards."""
