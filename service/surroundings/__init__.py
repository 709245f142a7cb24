"""Tables and plots of what surrounds a gauge: its backing's materials, and the tube's windows."""
