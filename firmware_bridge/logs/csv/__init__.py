"""Sensor tables, and the CSV files that people and their loggers write."""
