"""Sweeps: a grid of runs, the folder for their results, and the workers that do them, on this machine or on Dask."""
