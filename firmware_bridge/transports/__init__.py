"""Ports and sockets: they move bytes and know nothing of their meaning."""
