"""The names that users choose among. They stand apart so that `--help` can list them without loading numpy."""

DEFAULT_SIZE = 500
THEORIES = ("paper", "exact", "printed")
VIEWS = ("overview", "micro", "meso", "macro", "ito")
THEMES = ("dark", "light", "terminal")
