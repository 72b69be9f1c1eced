"""Scenarios run through real bytes and the real decoder, with an estimator scored against their truth."""
