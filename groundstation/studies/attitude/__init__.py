"""Gridnev, Paltsev and Yatsyna's comparison of three ways to integrate attitude."""
