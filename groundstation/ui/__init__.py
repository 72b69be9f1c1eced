"""The Qt console. It shows and commands, and computes nothing of its own."""
