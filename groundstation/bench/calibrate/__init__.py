"""Finding a board's corrections from a recording of it being turned about."""
