"""What surrounds the gauge: porous and semi-transparent solids, radiative cooling, uneven walls."""
