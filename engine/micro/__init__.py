"""The microscopic level: the ring, its rule and the kernels that step it."""

__all__: list[str] = []
