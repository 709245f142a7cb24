"""CF attributes that the archive and NetCDF exports share."""

# "s" and not "seconds", which xarray would turn into whole nanoseconds.
TIME = {"units": "s", "long_name": "time from the trigger"}
DEPTH = {"units": "m", "long_name": "depth below the exposed face"}
FIELD_TEMPERATURE = {"units": "K", "long_name": "temperature"}
