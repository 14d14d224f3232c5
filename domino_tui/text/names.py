"""The names that users choose among, and the default size.

They have a module of their own so that `--help` can list them without loading numpy.
"""

DEFAULT_SIZE = 500  # Cells.
THEORIES = ("paper", "exact", "printed")
VIEWS = ("overview", "micro", "meso", "macro", "ito", "forecast")
THEMES = ("dark", "light", "terminal")
