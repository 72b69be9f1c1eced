"""What corrects the strapdown, a file for each sensor or model of motion.

Each keeps a record of its own and is handed the `core`. Its `observe_` functions fill in the filter's Jacobian and
return the innovation, and change nothing else; tests hold them against finite differences.
"""
