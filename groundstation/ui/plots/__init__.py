"""Curves against time and frequency."""
