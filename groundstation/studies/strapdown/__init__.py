"""Gridnev, Paltsev and Melnik's free-running strapdown system, and the spectra of the noise that drives it."""
