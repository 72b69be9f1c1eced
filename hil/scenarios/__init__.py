"""Scenarios: what flies, what goes wrong, and what is expected of an estimator. The TOML files are built in."""
