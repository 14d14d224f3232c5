"""A grid of runs: its folder, and the workers that do it, on this machine or on Dask."""
