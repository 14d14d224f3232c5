"""The mesoscopic level: cluster size distributions, measured and computed."""

__all__: list[str] = []
