"""Bare sensor boards: what a board file says of one, and how its readings become samples on a time line."""
