"""Things that move, each in a flat north-east-down frame with the ground at zero."""
