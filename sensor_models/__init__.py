"""Physics: materials, stacks, sensors and the gas. Pure functions and data, in SI units."""
