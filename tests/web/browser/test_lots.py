"""A lot's way from its file to its release, as people go it."""

import pytest
from playwright.sync_api import expect

from tests.audit.actions import lot_statuses
from tests.audit.lab import APPROVER, AUTHOR, REVIEWER
from tests.web.analysts import APPEARANCE, RULES, approve_method, approve_specification, results

pytestmark = pytest.mark.usefixtures("no_reports")


def drop(user, lab, content, name="results.csv"):
    user.click("New run")
    user.choose_files("Files of results", lab.file(name, content))
    user.sees("Check how the files are read")


def run(user, verdict):
    user.clicks += 1
    user.page.get_by_role("button", name="Run", exact=True).click()
    expect(user.page.get_by_role("heading", name=verdict, exact=True)).to_be_visible()


def sign(user, meaning):
    user.click(f"Sign as {meaning}")
    user.sign()
    user.sees(f"You have signed the record as {meaning}.")


def open_from_inbox(user, person):
    user.log_in(person)
    user.click("Open")
    user.page.wait_for_url("**/records/*")


def test_a_routine_lot(staffed, user):
    approve_specification(staffed)
    approve_specification(staffed, RULES[:2], "DS-JP.toml", id="DS-JP", stage="stability")
    approve_method(staffed)
    user.log_in(AUTHOR)
    user.click("New run")
    user.check("new-run")
    user.click_label("DS-1")
    user.choose_files("Files of results", staffed.file("24A017.csv", results()))
    user.sees("Read without a problem")
    user.check("set-up")
    run(user, "Conforms")
    user.check("record")
    sign(user, "authored")
    # With a choice among methods, and with a click on Sign in place of Enter.
    assert user.clicks + 1 <= 8

    user.log_in(REVIEWER)
    user.check("inbox")
    user.click("Open")
    user.click("Sign as reviewed")
    user.check("signing")
    user.sign()
    user.sees("You have signed")
    open_from_inbox(user, APPROVER)
    sign(user, "approved")
    user.click("Disposition and certificate")
    user.click("Release or reject")
    user.click_label("Released")
    user.sign()
    user.sees("Lot 24A017 is released.")
    user.check("lot")
    assert [(one.disposition.disposition, one.waits_for) for one in lot_statuses()] == [("released", None)]


def test_a_typing_error_by_keyboard_alone(staffed, user):
    approve_specification(staffed, [*RULES, APPEARANCE, {"attribute": "*/pH", "limit": "5.2 to 5.8"}])
    user.log_in(AUTHOR)
    user.press_on("New run")
    user.choose_files("Files of results", staffed.file("24A017.csv", results()))
    user.sees("2 to type")
    user.type_into("Result of Appearance", "Clear")
    user.type_into("Result of pH", "55")
    user.check("typed")
    user.press_on("Run")
    user.sees("Waits for a decision on pH = 55")

    user.log_in(REVIEWER)
    user.press_on("Open")
    user.press_on("Resolve the failure")
    user.sees("Source: Typed results")
    user.press_on("Resolve this result")
    user.page.keyboard.press("ArrowDown")
    user.type_into("The right value", "5.5")
    user.type_into("Cause", "The worksheet says 5.5. The point was not typed.")
    user.check("decision")
    user.type_into("Your id", REVIEWER[0])
    user.type_into("Your passphrase", REVIEWER[1] + "\n")
    user.sees("is corrected")

    user.log_in(AUTHOR)
    user.sees("a new run, after the decision")
    user.press_on("Open")
    user.press_on("Run again")
    user.sees("These are the files of record")
    user.type_into("Result of pH", "5.5")
    user.press_on("Run")
    user.sees("Waits for the author's signature")
    user.sees("The point was not typed")
    sign(user, "authored")
    assert [(one.verdict, one.next_role) for one in lot_statuses()] == [("conforms", "reviewer")]


def test_a_failure_with_invalidation_and_retest(staffed, user):
    approve_specification(staffed)
    approve_method(staffed)
    user.log_in(AUTHOR)
    drop(user, staffed, results(hmw="2..6"))
    expect(user.page.locator(".sheet td.bad")).to_contain_text("2..6")
    assert "to type" not in user.text()
    user.check("set-up-problem")
    user.choose_files("Add or replace files", staffed.file("results.csv", results(hmw="2.60")))
    user.sees("Read without a problem")
    run(user, "Does not conform")
    sign(user, "authored")

    open_from_inbox(user, REVIEWER)
    user.check("record-failed")
    user.click("results.csv")
    expect(user.page.locator(".sheet")).to_contain_text("2..6")
    user.check("upload")
    user.page.go_back()
    user.click("HMW")
    expect(user.page.locator(".sheet tr.marked")).to_contain_text("2.60")
    user.page.locator("svg.drawing").first.wait_for()
    user.check("result")
    user.click("Resolve this result")
    user.click_label("The test was faulty")
    user.fill("Cause", "The column had dried out.")
    user.sign()
    user.sees("is invalid")

    open_from_inbox(user, AUTHOR)
    user.click("Run again")
    user.fill("Another test", "HMW")
    user.fill("Result of another test", "1.40")
    user.fill("Unit of another test", "%")
    user.field("Attempt at another test").select_option("retest")
    run(user, "Conforms")
    user.sees("The column had dried out")
    user.check("record-retested")
    sign(user, "authored")

    user.page.keyboard.press("/")
    user.page.keyboard.type("a017\n")
    user.sees("History of the lot")
    story = user.page.locator("#story").inner_text()
    assert story.index("does not conform") < story.index("invalid") < story.rindex("conforms")
    user.click("Lots")
    user.sees("Newest first")
    user.check("lots")
