"""The manual's Markdown files as HTML, with its table of contents."""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

from markupsafe import Markup

from qckit.model.resources import resource

if TYPE_CHECKING:
    from markdown_it.token import Token

FRONT_PAGE = "README.md"
_COMMENT = re.compile(r"^<!--.*-->$", re.MULTILINE)
_CONTENTS_LINE = re.compile(r"^## (?P<reader>.+)|^\| \[(?P<title>.+?)\]\((?P<path>.+?)\)", re.MULTILINE)


@dataclass
class Section:
    """A heading, and the plain text up to the next heading."""

    level: int
    heading: str
    anchor: str
    paragraphs: list[str] = field(default_factory=list)


class Page(NamedTuple):
    path: str
    html: Markup
    """All but the title."""
    sections: list[Section]

    @property
    def title(self) -> str:
        return self.sections[0].heading


class Link(NamedTuple):
    title: str
    path: str


@cache
def files() -> frozenset[str]:
    """Return the paths of the manual's pages and pictures. No other file is ever read."""
    folder = resource("docs")
    return frozenset(one.relative_to(folder).as_posix() for one in folder.rglob("*") if one.suffix in (".md", ".png"))


@cache
def page(path: str) -> Page:
    from markdown_it import MarkdownIt

    # HTML in a page is shown as text, so that a result such as <LOQ is never taken for a tag.
    markdown = MarkdownIt("commonmark", {"html": False}).enable("table")
    tokens = markdown.parse(_COMMENT.sub("", _source(path)))
    sections = _sections(tokens)
    tokens_of_title = 3
    html = markdown.renderer.render(tokens[tokens_of_title:], markdown.options, {})
    # A wide table scrolls by itself, also with the keyboard.
    html = html.replace("<table>", '<div class="scroll" tabindex="0"><table>').replace("</table>", "</table></div>")
    return Page(path, Markup(html), sections)


@cache
def contents() -> dict[str, list[Link]]:
    """Return the pages for each kind of reader, as the tables of the front page list them."""
    by_reader: dict[str, list[Link]] = {}
    links: list[Link] = []
    for line in _CONTENTS_LINE.finditer(_source(FRONT_PAGE)):
        if line["reader"]:
            links = by_reader.setdefault(line["reader"], [])
        else:
            links.append(Link(line["title"], line["path"]))
    return by_reader


def _source(path: str) -> str:
    return (resource("docs") / path).read_text(encoding="utf-8")


def _sections(tokens: list["Token"]) -> list[Section]:
    """Split the page at its headings, and give each heading the anchor that it has on GitHub."""
    sections: list[Section] = []
    seen: Counter[str] = Counter()
    for place, token in enumerate(tokens):
        if token.type == "heading_open":
            heading = _plain_text(tokens[place + 1])
            name = re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
            anchor = f"{name}-{seen[name]}" if seen[name] else name
            seen[name] += 1
            token.attrSet("id", anchor)
            sections.append(Section(int(token.tag[1]), heading, anchor))
        elif token.type in ("inline", "fence") and tokens[place - 1].type != "heading_open":
            sections[-1].paragraphs.append(_plain_text(token))
    return sections


def _plain_text(token: "Token") -> str:
    if token.children is None:
        return token.content
    return "".join(" " if child.type == "softbreak" else child.content for child in token.children)
