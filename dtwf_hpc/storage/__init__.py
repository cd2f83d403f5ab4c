"""The HDF5 layouts, and writes that survive a kill."""
