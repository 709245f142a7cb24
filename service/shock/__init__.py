"""Shock speed, gas states and theoretical wall flux from a shot's arrival times."""
