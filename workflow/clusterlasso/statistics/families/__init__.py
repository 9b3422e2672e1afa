"""The kinds of response. `registry` lists them; none imports numba, so every job may ask."""
