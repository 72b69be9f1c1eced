"""What went wrong and when, live or afterwards."""
