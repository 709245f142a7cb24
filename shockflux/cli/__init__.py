"""The commands, one module each. Modules import heavy libraries only when their command runs."""
