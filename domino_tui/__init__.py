"""The terminal app and the command line. Nothing here is public API: the library is the package `engine`."""

__all__: list[str] = []
