"""The devices that the emulator imitates: they turn samples into packets, and answer what they are asked."""
