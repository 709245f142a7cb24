"""Writing results as CSV, MATLAB, NetCDF and Excel files."""
