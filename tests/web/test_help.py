"""The manual as the application's help."""

import re
from urllib.parse import unquote, urldefrag, urljoin

import pytest

from qckit.model.problem_codes import MEANINGS
from qckit.web.pages import help, manual
from tests.audit.lab import AUTHOR
from tests.web.sites import application, log_in


@pytest.fixture
def client(people):
    return application(people.store).test_client()


def help_link(text):
    return re.search(r'<a href="([^"]*)"[^>]*>Help</a>', text)[1]


def test_every_link_anchor_and_picture_of_the_help_is_served_without_a_log_in(client):
    texts = {}
    wanted = ["/help/", *(f"/help/{topic}" for topic in help.TOPICS.values())]
    wanted += [f"/help/troubleshooting.md#{code}" for code in MEANINGS]
    for address in wanted:
        path, anchor = urldefrag(address)
        if path not in texts:
            answer = client.get(path)
            assert answer.status_code == 200, address
            texts[path] = answer.text if answer.mimetype == "text/html" else ""
            answer.close()
            article = texts[path].partition("<article>")[2]
            assert "&lt;!--" not in re.sub(r"<code.*?</code>", "", article, flags=re.DOTALL), path
            assert " style=" not in article and 'src="http' not in article, path
            links = re.findall(r'(?:href|src)="(?!https?:)([^"]*)"', article)
            wanted += [urljoin(path, link) for link in links]
        assert not anchor or f'id="{unquote(anchor)}"' in texts[path], address
    assert {f"/help/{path}" for path in manual.files()} <= set(texts)


def test_the_contents_list_each_readers_pages():
    contents = manual.contents()
    assert list(contents) == ["Analyst", "QA", "Statistician", "IT", "Developer", "Reference"]
    assert contents["Analyst"][0] == ("Run a lot in the browser", "browser.md")


def test_each_area_of_the_application_has_its_topic(people):
    app = application(people.store)
    assert set(app.blueprints) - {"api", "help"} <= set(help.TOPICS) <= {*app.blueprints, *app.view_functions}


def test_help_leads_to_the_topic_of_the_page(client):
    assert help_link(client.get("/log-in").text) == "/help/browser.md#log-in"
    log_in(client, AUTHOR)
    assert help_link(client.get("/runs/new").text) == "/help/browser.md#run-the-lot"


def test_a_problem_shows_its_code_and_leads_to_its_entry(client):
    answer = log_in(client, (AUTHOR[0], "a wrong one"))
    assert re.search(r'href="/help/troubleshooting.md#wrong-passphrase"[^>]*>wrong-passphrase</a>', answer.text)


@pytest.mark.parametrize(
    "query, first",
    [
        ("forgotten PASSPHRASE", "people.md#a-forgotten-passphrase"),
        ("unit-clash", "troubleshooting.md#unit-clash"),
        ("restore backup", "store.md#restore-a-backup"),
        ("[unit-clash]", "troubleshooting.md#unit-clash"),
        ("OOS", "glossary.md#failure"),
        ("I forgot my password!", "people.md#a-forgotten-passphrase"),
        ("CoA", "release.md#certificate-of-analysis"),
    ],
)
def test_a_search_puts_the_heading_with_its_words_first(client, query, first):
    text = client.get("/help/search", query_string={"q": query}).text
    assert re.search(r'class="hit">\s*<h2><a href="/help/([^"]*)"', text)[1] == first


def test_a_search_that_finds_nothing_says_so_and_shows_its_words_as_text(client):
    text = client.get("/help/search", query_string={"q": "<b>zebra</b>"}).text
    assert "No part of the manual" in text and "&lt;b&gt;zebra" in text and "<b>" not in text


@pytest.mark.parametrize("path", ["no-page.md", "../README.md", "..%2Fpyproject.toml", "pictures"])
def test_help_serves_no_other_file(client, path):
    assert client.get(f"/help/{path}").status_code == 404
