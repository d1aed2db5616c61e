"""The run folder on disk: its format, and reading, writing and locking it."""
