"""The rig file: what is plugged in where, read into the physics types."""
