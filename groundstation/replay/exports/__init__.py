"""The formats of `--out`, a file each."""
