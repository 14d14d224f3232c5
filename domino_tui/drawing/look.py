"""How the app should look on this terminal and this link."""

import os
from dataclasses import dataclass

_TERMINALS_WITH_256_COLOURS = ("256", "direct", "kitty", "alacritty", "ghostty", "foot")


@dataclass(frozen=True)
class Look:
    theme: str = "dark"
    plain: bool = False  # ASCII only.
    thin: bool = False  # A link of little bandwidth.
    fps: float = 10

    @property
    def budget(self) -> float:
        """Bytes a second. The promised 15 and 150 kB/s leave room above these for keys and bursts."""
        return 11_000 if self.thin else 120_000

    @property
    def plot_seconds(self) -> float:
        """How long a plot stands before it is drawn again."""
        return 3.0 if self.thin else 0.5


def default_theme(thin: bool) -> str:
    terminal = os.environ.get("TERM", "")
    colourful = "COLORTERM" in os.environ or any(name in terminal for name in _TERMINALS_WITH_256_COLOURS)
    if thin or not colourful or os.environ.get("NO_COLOR"):
        return "terminal"
    # COLORFGBG ends with the number of the background colour, and these two are white.
    return "light" if os.environ.get("COLORFGBG", "").endswith((";7", ";15")) else "dark"
