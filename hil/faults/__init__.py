"""Things that go wrong on purpose. A new kind is one class, and a line in `kinds.py`."""
