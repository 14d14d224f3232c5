"""The name of the preset that `run` was given, which a checkpoint keeps among the settings of its screen."""

from domino_tui.text.presets import PRESETS, Preset
from engine.storage.checkpoint import Header

PRESET_KEY = "preset"


def preset_named_in(header: Header) -> Preset | None:
    """Return the preset that `run` was given when it wrote this header, or None if it was given none."""
    return PRESETS.get(str(header.screen.get(PRESET_KEY)))
