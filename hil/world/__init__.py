"""What surrounds a vehicle: the Earth, the air, the wind and the ground."""
