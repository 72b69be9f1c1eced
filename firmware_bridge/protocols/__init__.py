"""Wire protocols, a file each: bytes to samples and back."""
