"""Changes to words and lines. They get further into a text format than changes to single bytes do."""

import random
import re

_WORD = re.compile(rb"[-+]?[0-9][0-9.]*(?:[eE][-+]?[0-9]+)?|[A-Za-z_]+|[^\x00-\x7f]+")
_NUMBERS = "0 -1 1 2 0.0 1e-300 1e300 1e999 1e99 1e-99 nan inf -inf 1,5 <0.1 >5 ND 99999 2147483648 4294967295"
_SIGNS = '٣ ² ½ µ İ ß ≤ ± − × % * " ( ) [ ] true \0 \xa0'
_AWKWARD = [*_NUMBERS.encode().split(), *_SIGNS.encode().split(), b"", b" ", b"9" * 40, b"9" * 5000]


def mutated(data: bytes, chance: random.Random) -> bytes:
    change = chance.choice([_awkward_word, _awkward_word, _other_word, _word_everywhere, _repeated_piece, _lines])
    return change(data, chance)


def _some_word(data: bytes, chance: random.Random) -> tuple[int, int]:
    start = chance.randrange(len(data) + 1)
    while start and data[start - 1 : start].isalnum():
        start -= 1
    found = _WORD.search(data, start)
    return found.span() if found else (start, start)


def _awkward_word(data: bytes, chance: random.Random) -> bytes:
    start, end = _some_word(data, chance)
    return data[:start] + chance.choice(_AWKWARD) + data[end:]


def _other_word(data: bytes, chance: random.Random) -> bytes:
    start, end = _some_word(data, chance)
    return data[:start] + data[slice(*_some_word(data, chance))] + data[end:]


def _word_everywhere(data: bytes, chance: random.Random) -> bytes:
    word = data[slice(*_some_word(data, chance))]
    other = chance.choice([chance.choice(_AWKWARD)[:40], data[slice(*_some_word(data, chance))][:40]])
    return data.replace(word, other) if word else data


def _repeated_piece(data: bytes, chance: random.Random) -> bytes:
    """A pattern that backtracks shows itself on a long repeat."""
    start = chance.randrange(len(data) + 1)
    piece = data[start : start + chance.randint(1, 8)]
    return data[:start] + piece * chance.choice([1, 30, 1000]) + data[start:]


def _lines(data: bytes, chance: random.Random) -> bytes:
    lines = data.split(b"\n")
    start = chance.randrange(len(lines))
    end = start + chance.choice([1, 1, 2, 5, 50])
    lines[start:end] = chance.choice([[], lines[start:end] * 2, [chance.choice(lines)]])
    return b"\n".join(lines)
