"""Fixed-wing aircraft: the papers' jet and a small UAV, which differ only in their figures."""
