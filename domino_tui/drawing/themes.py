"""The three colour themes, under the names that users choose them by."""

from dataclasses import replace

from textual.theme import BUILTIN_THEMES, Theme

# Every colour is one of xterm's 256, so the app looks the same without true colour.
THEMES = {
    "dark": Theme(
        name="domino-dark",
        primary="#5fafff",
        secondary="#5f87af",
        accent="#d787d7",
        warning="#ffaf5f",
        error="#ff5f5f",
        success="#87d787",
        foreground="#d0d0d0",
        background="#121212",
        surface="#1c1c1c",
        panel="#262626",
        variables={"quiet": "#949494", "frame": "#4e4e4e"},
    ),
    "light": Theme(
        name="domino-light",
        primary="#005fd7",
        secondary="#87afd7",
        accent="#8700af",
        warning="#af5f00",
        error="#d70000",
        success="#008700",
        foreground="#262626",
        background="#ffffff",
        surface="#eeeeee",
        panel="#e4e4e4",
        dark=False,
        variables={"quiet": "#626262", "frame": "#b2b2b2"},
    ),
    # The terminal's own sixteen colours, on its own background. These also take the fewest bytes.
    "terminal": replace(
        BUILTIN_THEMES["ansi-dark"],
        name="domino-terminal",
        primary="ansi_cyan",
        secondary="ansi_blue",
        accent="ansi_magenta",
        variables={
            **BUILTIN_THEMES["ansi-dark"].variables,
            "quiet": "ansi_default",
            "frame": "ansi_default",
        },
    ),
}
