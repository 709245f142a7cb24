"""Everything that touches a file, a socket or a clock."""
