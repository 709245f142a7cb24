"""A shock tube, its gauges and its DAQ, solved forward by finite volumes."""
