"""The terminal app and the command line. The library is `engine`; nothing here is public API."""

__all__: list[str] = []
