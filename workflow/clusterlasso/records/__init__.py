"""Typed results, which the statistics give, `storage` keeps and the report shows.

Their fields are the HDF5 layouts, so a change here needs a new format version: see
`storage.records`. Indices count from 0 and refer to features.h5ad.
"""
