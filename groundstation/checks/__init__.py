"""Scenarios scored against their truth."""
