"""The running service: its broker connection, its threads, and how they start and stop."""
