"""The macroscopic level: moments and the Ito equation."""

__all__: list[str] = []
