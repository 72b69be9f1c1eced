"""Arrays in, arrays out: the strapdown navigator, its filters and its smoother."""
