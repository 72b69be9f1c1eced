"""The vertical channel: three Kalman filters side by side, and the watch that each keeps on the others."""
