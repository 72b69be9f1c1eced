"""MAVLink 1 and 2: bytes to frames, frames to messages on the time line, messages to samples; and what we say."""
