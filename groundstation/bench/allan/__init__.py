"""Allan analysis: how a still sensor's error depends on how long it is averaged."""
