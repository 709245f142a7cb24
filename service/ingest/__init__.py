"""From frames to shots: ordering, triggering, assembly, and the threads that run them."""
