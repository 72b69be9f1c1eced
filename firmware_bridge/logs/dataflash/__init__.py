"""DataFlash, the log format of ArduPilot, in binary and as text."""
