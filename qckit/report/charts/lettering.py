"""Measuring text, so that each label gets its room."""

import unicodedata
from functools import cache

# The widths of DejaVu Sans from the space to the tilde, in hundredths of the type size.
_ASCII_WIDTHS = (
    32, 40, 46, 84, 64, 95, 78, 27, 39, 39, 50, 84, 32, 36, 32, 34, 64, 64, 64, 64, 64, 64, 64, 64,
    64, 64, 34, 34, 84, 84, 84, 53, 100, 68, 69, 70, 77, 63, 58, 77, 75, 29, 29, 66, 56, 86, 75, 79,
    60, 79, 69, 63, 61, 73, 68, 99, 69, 61, 69, 39, 34, 39, 84, 50, 50, 61, 63, 55, 63, 62, 35, 63,
    63, 28, 28, 58, 28, 97, 63, 61, 63, 63, 41, 52, 39, 63, 59, 82, 59, 59, 52, 64, 34, 64, 84,
)  # fmt: skip
_NARROW = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻₀₁₂₃₄₅₆₇₈₉°·†′\N{NO-BREAK SPACE}"
_WIDE = "−±×≤≥✓✗"


@cache
def _width(character: str) -> float:
    """Return a share of the type size. Outside ASCII it is an estimate."""
    if " " <= character <= "~":
        return _ASCII_WIDTHS[ord(character) - ord(" ")] / 100
    if unicodedata.combining(character):
        return 0.0
    if character in _NARROW:
        return 0.45
    if character == "…" or unicodedata.east_asian_width(character) in ("W", "F"):
        return 1.05
    return 0.84 if character.isupper() or character in _WIDE else 0.66


def text_width(text: str, size: float) -> float:
    return size * sum(map(_width, text))


def printable(text: str) -> str:
    """Control and direction-override characters could hide or reorder what a reviewer reads."""
    if text.isprintable():
        return text
    return "".join(character if character.isprintable() else " " for character in text)


def in_two_lines(text: str, size: float, most: float) -> list[str]:
    """Break a text that is too long, after a space or a slash, so that its longer line is as short as it can be."""
    breaks = [place + 1 for place, character in enumerate(text[:-1]) if character in " /"]
    if text_width(text, size) <= most or not breaks:
        return [text] if text else []
    pairs = ([text[:place].rstrip(), text[place:]] for place in breaks)
    return min(pairs, key=lambda pair: max(text_width(line, size) for line in pair))


def shortened(text: str, size: float, most: float) -> str:
    """Cut in the middle, since lot numbers differ at their ends."""
    text = printable(text)
    keep = min(len(text), 200)
    if text_width(text, size) <= most:
        return text
    while keep > 2:
        keep -= 1
        if text_width(cut := text[: keep - keep // 2] + "…" + text[-(keep // 2) :], size) <= most:
            return cut
    return "…"
