"""Sources, reconnection, the recorder and link health."""
