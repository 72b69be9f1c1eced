"""Arrays in, arrays out: the strapdown navigator, its filters and its smoother.

Conventions, stated once:

- Body axes are forward-right-down, navigation axes north-east-down. Height and climb rate are positive up.
- A quaternion is Hamilton's, scalar first, and turns body into north-east-down. Euler angles are in Z-Y-X order.
- Units are SI and radians. An innovation is the measurement less its prediction.
- Small vectors are tuples, which the compiler keeps in registers. State that lasts is a numpy record with named fields.
"""
