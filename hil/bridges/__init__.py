"""Closing the loop: sensors go out to firmware, and its motor commands fly the vehicle."""
