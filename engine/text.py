"""Words for people: other people's text made harmless, and counts with their nouns."""


def printable(text: str) -> str:
    r"""The text with control and other invisible characters spelled out, as in `\x1b`."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def counted(number: int, noun: str, plural: str = "") -> str:
    """`1 run`, `1,200 runs`."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"
