"""Reading a time series from a file as people have it. docs/fit.md lists what is understood.

source (bytes) → layout (lines) → table (cells) → times and codes → read (a series).
"""

__all__: list[str] = []
