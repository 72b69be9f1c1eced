"""ULog, the log format of PX4."""
