"""A new product, a revised specification and a comparison, as people go through them."""

import io
import re

import openpyxl
import pypdf
import pytest
from playwright.sync_api import expect

from qckit.model import clock
from tests.audit.lab import APPROVER, AUTHOR, REVIEWER
from tests.web.analysts import PRODUCT, approve_specification, results
from tests.web.sites import serving

SPECIFICATION = [
    ["Specification:", "DP-001"],
    ["Version:", "1"],
    ["Test", "Method", "Acceptance criteria"],
    ["Protein", "UV absorbance", "50.0 mg/mL ± 10 %"],
    ["HMW", "SE-HPLC", "NMT 2.0 %"],
    ["Sterility", "Membrane filtration", "No growth"],
]
RESULTS = [["Batch", "Protein (mg/mL)", "HMW (%)", "Sterility"], ["00123", 50.4, 1.2, "No growth"]]


def workbook(path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    return path


def sign(user, button, said):
    user.click(button)
    user.sign()
    user.sees(said)


def type_across(user, *texts):
    for text in texts:
        user.page.keyboard.type(text)
        user.page.keyboard.press("Tab")


def run(user, path, verdict):
    user.click("New run")
    user.choose_files("Files of results", path)
    user.sees("Read without a problem")
    user.clicks += 1
    user.page.get_by_role("button", name="Run", exact=True).click()
    expect(user.page.get_by_role("heading", name=verdict, exact=True)).to_be_visible()


@pytest.mark.usefixtures("no_reports")
def test_a_new_product_from_two_spreadsheets_to_a_signed_certificate(lab, visit, record_property):
    with serving(lab.store) as site:
        user = visit(site)
        # The site is new too. Two people are enough.
        user.page.goto("/")
        user.check("first-administrator")
        user.fill("One-time code", site.first_code())
        user.fill("Your full name", "Example Author")
        user.fill("Choose an id", AUTHOR[0])
        user.fill("Choose a passphrase", AUTHOR[1])
        user.fill("The same again", AUTHOR[1])
        user.click_label("An analyst")
        user.click("Enrol me")
        user.sees("You are this site's administrator")
        user.person = AUTHOR
        user.click("Enrol a person")
        user.fill("Their full name", "Example Approver")
        user.fill("Their id", APPROVER[0])
        user.click_label("Reviews, and decides")
        user.click_label("Approves, releases")
        user.fill("Their passphrase", APPROVER[1])
        user.fill("The same again", APPROVER[1])
        user.check("enrolment")
        user.sign()
        user.sees("can log in as approver")

        user.clicks = 0
        user.click("Products")
        user.click("New product")
        user.fill("Product", "Newmab")
        user.choose_files("Import from a spreadsheet", workbook(lab.folder / "spec.xlsx", SPECIFICATION))
        user.sees("At least 45.0 and at most 55.0 mg/mL")
        user.check("specification-imported")
        user.click("Propose for approval")
        user.sees("an approver other than you")

        user.log_in(APPROVER)
        user.click("DP-001")
        sign(user, re.compile("^Approve$"), "is in force from")
        user.check("specification")

        user.log_in(AUTHOR)
        run(user, workbook(lab.folder / "results.xlsx", RESULTS), "Conforms")
        sign(user, "Sign as authored", "You have signed the record as authored")

        user.log_in(APPROVER)
        user.click("00123")
        sign(user, "Sign as reviewed", "You have signed the record as reviewed")
        sign(user, "Sign as approved", "You have signed the record as approved")
        user.click("Disposition and certificate")
        user.click("Release or reject")
        user.click_label("Released")
        user.sign()
        user.sees("Lot 00123 is released")
        sign(user, "Issue a certificate", "Download PDF")
        with user.page.expect_download() as download:
            user.click("Download PDF")
        certificate = pypdf.PdfReader(io.BytesIO(download.value.path().read_bytes()))
        record_property("clicks", user.clicks)
        user.page.context.close()

    text = " ".join(" ".join(page.extract_text() for page in certificate.pages).split())
    assert all(word in text for word in ("Newmab", "00123", "DP-001", "50.4", "No growth", "Example Approver"))
    assert "draft" not in text.lower()
    assert [field["/FT"] for field in certificate.get_fields().values()][-1] == "/Sig"


@pytest.mark.usefixtures("no_reports")
def test_a_revised_specification_by_keyboard_alone(staffed, user):
    approve_specification(staffed)
    user.log_in(REVIEWER)
    user.press_on("Specifications")
    user.press_on("DS-1, version 1")
    user.press_on("Revise")
    # Tab selects the cell's text, so what is typed takes its place.
    user.type_into(re.compile("^Limit$"), "2.0")
    user.sees("is not a limit")
    user.page.keyboard.press("Control+a")
    user.page.keyboard.type("NMT 2.0 %")
    user.sees("At most 2.0 %, after rounding to 1 decimal.")
    user.press_on("Add a test")
    type_across(user, "Colour", "Visual", "<= B8")
    user.sees("“B9” or “B8” conforms")
    type_across(user, "", "")
    user.page.keyboard.press("Enter")
    expect(user.page.get_by_text("“B9” or “B8” conforms")).to_have_count(0)
    user.type_into("Why this version", "A tighter limit for HMW.")
    user.press_on("Propose for approval")
    user.sees("HMW is changed")

    user.log_in(APPROVER)
    user.press_on("DS-1, version 2")
    expect(user.page.locator("#rules tr.warn")).to_have_count(1)
    expect(user.page.locator("#rules tr.warn")).to_contain_text("was <= 2.37 %")
    user.check("difference")
    user.press_on("Approve")
    expect(user.field("In force from")).to_have_value(str(clock.now().astimezone().date()))
    user.type_into("Your id", APPROVER[0])
    user.type_into("Your passphrase", APPROVER[1] + "\n")
    user.sees("is in force from")

    # 2.2 % was within version 1.
    user.log_in(AUTHOR)
    run(user, staffed.file("results.csv", results(hmw="2.20")), "Does not conform")
    user.sees("DS-1, version 2")


def test_a_method_is_put_together_from_forms(staffed, user):
    approve_specification(staffed)
    user.log_in(REVIEWER)
    user.page.goto(f"/methods/edit?product={PRODUCT}")
    user.click("Add a review across lots")
    review = user.page.locator("section", has=user.page.get_by_role("heading", name="Review:"))
    review.get_by_label("Short name").fill("range")
    review.get_by_label("Procedure").select_option("quality-range@2")
    user.sees("Review: Quality range")
    review.get_by_text("Settings").first.click()
    review.get_by_label("Min reference lots").fill("one")
    review.get_by_text("Exclude").first.click()
    user.click("Add to exclude")
    type_across(user, "R07", "It was a trial lot")
    user.fill("Why this version", "First version.")
    user.click("Propose for approval")
    user.sees("cannot be used here")
    user.check("method")
    review.get_by_label("Min reference lots").fill("12")
    user.click("Propose for approval")
    expect(user.page.get_by_role("row", name="min reference lots")).to_contain_text("12")
    expect(user.page.get_by_role("row", name="exclude 1 › reason")).to_contain_text("It was a trial lot")
    user.check("method-draft")


def test_a_comparison(staffed, user, monkeypatch, record_property):
    monkeypatch.setattr("qckit.services.comparison.check_formats", lambda formats: ["html"])
    before = [f"A{number:02},a,{('1.0', '1.2')[number % 2]},%" for number in range(12)]
    product = staffed.run(" ".join([*before, "B1,a,1.1,%", "B2,a,1.2,%", "B3,a,1.9,%"])).record["product"]
    user.log_in(REVIEWER)
    user.click("Products")
    user.click(product)
    user.page.locator("[data-lot=A03]").hover()
    expect(user.page.locator(".chart output")).to_have_text("A03: 1.2 %")
    user.page.locator("[data-lot=B3]").focus()
    expect(user.page.locator(".chart output")).to_have_text("B3: 1.9 %, signal")
    user.check("product")
    user.page.keyboard.press("ArrowLeft")
    user.page.keyboard.press("Enter")
    user.sees("Lot B2")
    user.page.go_back()

    user.click("Compare")
    for label, lot in (
        ("First reference", "A00"),
        ("Last reference", "A11"),
        ("First test", "B1"),
        ("Last test", "B3"),
    ):
        user.clicks += 2
        user.field(label).select_option(lot)
    user.check("compare")
    user.click("Make the comparability report")
    user.sees("After compared with Before")
    user.check("comparison")
    user.click("Report")
    user.page.wait_for_url("**/report")
    record_property("clicks", user.clicks)
    report = " ".join(user.page.locator("body").inner_text().split())
    assert "B3" in report and "This comparison judges no lot" in report and "does not conform" in report.lower()
