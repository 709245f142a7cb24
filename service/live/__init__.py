"""What the running service shows: live flux, channel health and metrics."""
