"""Files: atomic writing, tables, and our HDF5 files with their versions."""
