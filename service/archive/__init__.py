"""The Zarr archive: sealing, reading, listing and checking shots."""
