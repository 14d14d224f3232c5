"""Files: checkpoints, exported tables and users' series."""

__all__: list[str] = []
