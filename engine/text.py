"""Keeping other people's text harmless."""


def printable(text: str) -> str:
    r"""The text with control and other invisible characters spelled out, as in `\x1b`."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
