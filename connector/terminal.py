"""Showing users' text on a terminal."""


def printable(text: str) -> str:
    """Control codes are spelt out, so that a name cannot move the cursor or forge a line."""
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)
