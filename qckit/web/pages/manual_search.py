"""The search in the manual."""

import re
from typing import NamedTuple

from qckit.web.pages import manual

_HITS_SHOWN = 30
_EXCERPT_CHARACTERS = 220
_SMALL_WORDS = frozenset({"a", "an", "can", "do", "how", "i", "is", "my", "the", "to", "what", "why"})
_ENDING = re.compile(r"(?<=[a-z]{4})(?:ing|ed|s)$")
_WORD_OF_THE_MANUAL = {
    "batch": "lot",
    "coa": "certificate",
    "color": "colour",
    "enroll": "enrol",
    "login": "log-in",
    "oos": "failure",
    "password": "passphrase",
}


class Hit(NamedTuple):
    page: manual.Page
    section: manual.Section
    excerpt: str
    score: int


def search(query: str) -> list[Hit]:
    """Return the sections that have every word of the query. Those that have the words in their heading come first."""
    typed = [word for part in query.casefold().split() if (word := part.strip("?!.,:;\"'[]"))]
    words = [_pattern(word) for word in typed if word not in _SMALL_WORDS]
    if not words:
        return []
    pages = [manual.page(path) for path in sorted(manual.files()) if path.endswith(".md") and path != manual.FRONT_PAGE]
    hits = [hit for page in pages for section in page.sections if (hit := _hit(page, section, words))]
    return sorted(hits, key=lambda hit: -hit.score)[:_HITS_SHOWN]


def _pattern(word: str) -> re.Pattern[str]:
    """Match the start of a word: "signing" finds "signature", but "OOS" does not find "choose"."""
    stem = _ENDING.sub("", word)
    spellings = [stem]
    if usual := _WORD_OF_THE_MANUAL.get(word) or _WORD_OF_THE_MANUAL.get(stem):
        spellings.append(usual)
    return re.compile(rf"(?<![a-z0-9])(?:{'|'.join(map(re.escape, spellings))})", re.IGNORECASE)


def _hit(page: manual.Page, section: manual.Section, words: list[re.Pattern[str]]) -> Hit | None:
    text = " ".join(section.paragraphs)
    own_text = f"{section.heading} {text}"
    if not _count(words, own_text) or _count(words, f"{page.title} {own_text}") < len(words):
        return None
    score = 10 * _count(words, section.heading) + 3 * _count(words, page.title)
    score += sum(min(len(word.findall(text)), 5) for word in words)
    if len(section.heading.split()) == _count(words, section.heading) == len(words):
        score += 20
    best = max(section.paragraphs, key=lambda paragraph: _count(words, paragraph), default="")
    excerpt = best[:_EXCERPT_CHARACTERS]
    if excerpt != best:
        excerpt += "…"
    return Hit(page, section, excerpt, score)


def _count(words: list[re.Pattern[str]], text: str) -> int:
    return sum(1 for word in words if word.search(text))
