"""Sensors' errors. One set of models serves both the papers' instruments and real MEMS boards.

Each sensor's file has its table of figures, a record of the errors drawn for one specimen, and a kernel that takes one
reading. `suite` runs them all over a motion; a closed-loop study calls the kernels itself.
"""
