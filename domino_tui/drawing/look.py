"""How the app should look on this terminal, and how much it may send over the connection to it."""

import os
from dataclasses import dataclass

# A terminal has at least 256 colours if its TERM contains one of these.
_TERMINALS_WITH_256_COLOURS = ("256", "direct", "kitty", "alacritty", "ghostty", "foot")
# COLORFGBG ends with the number of the background colour, and these two are white.
_WHITE_BACKGROUNDS = (";7", ";15")

# The manual promises 150 kB/s, and 15 kB/s on a slow link. These stay below that, to leave room for keys and bursts.
_BYTES_PER_SECOND = 120_000
_SLOW_LINK_BYTES_PER_SECOND = 11_000

# Plots take many bytes, so they are drawn less often than frames.
_PLOT_SECONDS = 0.5
_SLOW_LINK_PLOT_SECONDS = 3.0


@dataclass(frozen=True)
class Look:
    """The settings of the display."""

    theme: str = "dark"
    ascii_only: bool = False  # Whether to use ASCII only.
    slow_link: bool = False  # Whether the link to the terminal has little bandwidth.
    fps: float = 10  # Frames per second.

    @property
    def budget(self) -> float:
        """The number of bytes per second that the app may send to the terminal."""
        return _SLOW_LINK_BYTES_PER_SECOND if self.slow_link else _BYTES_PER_SECOND

    @property
    def plot_seconds(self) -> float:
        """The time for which a plot stays on the screen before it is drawn again."""
        return _SLOW_LINK_PLOT_SECONDS if self.slow_link else _PLOT_SECONDS


def default_theme(slow_link: bool) -> str:
    """Return the name of the theme that suits this terminal, by its environment variables.

    A slow link gets the terminal's own colours. They take the fewest bytes.
    """
    terminal = os.environ.get("TERM", "")
    has_256_colours = "COLORTERM" in os.environ or any(name in terminal for name in _TERMINALS_WITH_256_COLOURS)
    if slow_link or not has_256_colours or os.environ.get("NO_COLOR"):
        return "terminal"
    if os.environ.get("COLORFGBG", "").endswith(_WHITE_BACKGROUNDS):
        return "light"
    return "dark"
