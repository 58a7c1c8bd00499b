import time
from types import SimpleNamespace

from playwright.sync_api import expect

from tests.audit.lab import AUTHOR


def test_an_idle_log_out_warns_first_and_loses_no_typed_work(user, monkeypatch):
    passed = []
    monkeypatch.setattr("qckit.web.guard.time", SimpleNamespace(time=lambda: time.time() + sum(passed)))

    def wait(minutes):
        passed.append(60 * minutes)
        user.page.clock.fast_forward(int(60_000 * minutes))

    user.page.clock.install()
    user.page.goto("/log-in")
    user.check("log-in")
    user.log_in(AUTHOR)
    user.page.goto("/account")
    user.click("Make a token")
    user.fill("What it is for", "The balance's computer")
    wait(14.1)
    user.sees("Are you still there?")
    with user.page.expect_response(lambda answer: answer.request.method == "POST"):
        user.click("Stay logged in")
    wait(14.1)
    user.sees("Are you still there?")
    wait(1)
    user.sees("You were logged out")
    user.check("logged-out")

    user.fill("Passphrase of author", "a wrong one")
    user.page.keyboard.press("Enter")
    expect(user.page.locator("#idle-lock [role=alert]")).to_be_visible()
    user.fill("Passphrase of author", AUTHOR[1])
    user.page.keyboard.press("Enter")
    expect(user.page.locator("#idle-lock")).to_be_hidden()
    user.sign()
    user.sees("It is not shown again")
    user.sees("The balance's computer")


def test_a_refusal_shows_in_its_form_and_keeps_what_was_typed(user):
    user.log_in(AUTHOR)
    user.page.goto("/account")
    user.click("Change passphrase")
    user.fill("New passphrase", "one long passphrase")
    user.fill("New passphrase again", "another long passphrase")
    user.sign()
    user.sees("The two new ones differ.")
    user.check("account")
    assert user.field("New passphrase").input_value() == "one long passphrase"
    assert user.field("Your passphrase").input_value() == ""

    user.fill("New passphrase again", "one long passphrase")
    user.sign()
    user.sees("Your passphrase is changed.")
    user.log_in(("author", "one long passphrase"))


def test_help_opens_beside_the_page_and_can_be_searched(user):
    user.log_in(AUTHOR)
    user.click("New run")
    with user.page.context.expect_page() as opened:
        user.click("Help")
    expect(opened.value.get_by_role("heading", name="Run the lot")).to_be_in_viewport()
    assert user.page.url.endswith("/runs/new")

    user.page.goto(opened.value.url)
    opened.value.close()
    assert user.page.evaluate("[...document.images].every(picture => picture.naturalWidth)")
    user.check("help")
    user.page.keyboard.press("/")
    user.page.keyboard.type("Annex 11\n")
    user.page.wait_for_url("**/help/search*")
    user.check("help-search")
    user.click("EU GMP Annex 11")
    user.sees("Continuity")
    user.check("help-tables")
