"""Takes the manual's pictures from the demo: python -m tools.browser_pictures"""

import io
import shutil
import threading
from contextlib import closing
from pathlib import Path

from PIL import Image
from playwright.sync_api import Locator, Page, sync_playwright

from qckit.api.demo import demo_site
from qckit.services.demo import PRODUCT
from qckit.web.server import listening
from qckit.web.site import Site
from tests.web.browser.conftest import QUIET
from tests.web.sites import free_port

PICTURES = Path(__file__).parents[1] / "docs" / "pictures"
WINDOW = {"width": 1180, "height": 900}
_COLOURS = 96
_MARGIN_PIXELS = 12
_NEXT_LOT = """Lot,Test,Result,Unit
{lot},Protein content,50.4,mg/mL
{lot},pH,5.51,
{lot},HMW,1.12,%
{lot},Main peak,63.8,%
{lot},Potency,99,%
{lot},Host cell protein,20.3,ng/mg
"""


def picture_the_analyst(page: Page) -> None:
    log_in(page, "analyst")
    save(page, "inbox", last=page.locator("#latest tbody tr").nth(2))
    lot = page.locator("#latest tbody th").first.inner_text()[:3] + "049"

    click(page, "New run")
    page.get_by_label("Release testing").check()
    save(page, "new-run", page.locator(".heading"), last=page.locator("form.card"))

    table = _NEXT_LOT.format(lot=lot).encode()
    page.get_by_label("Files of results").set_input_files(
        {"name": f"{lot}.csv", "mimeType": "text/csv", "buffer": table}
    )
    page.get_by_label("Result of Sterility").fill("No growth")
    save(page, "check-files", page.locator(".heading"), last=page.locator("#typed"))

    click(page, "Run")
    click(page, "Sign as authored")
    save(page, "sign", page.locator("dialog[open]"))


def picture_the_reviewer(page: Page) -> None:
    log_in(page, "reviewer")
    page.locator("#reviewer tr", has_text="Does not conform").get_by_role("link", name="Open").click()
    save(page, "record", page.locator(".heading"), last=page.locator("#results tbody tr").nth(2))

    click(page, "Resolve the failure")
    click(page, "Resolve this result")
    page.get_by_label("The test was faulty").check()
    save(page, "resolve", page.locator("dialog[open]"))

    page.goto(f"/product/specifications?name={PRODUCT}")
    page.locator("#specifications").get_by_role("link", name="EX-REL").click()
    click(page, "Revise")
    save(page, "specification", page.locator("section[data-list]"))

    page.goto(f"/product?name={PRODUCT}")
    page.locator(".charts [data-lot]:has(.failed)").last.hover()
    save(page, "trends", last=page.locator(".charts"))


def picture_the_approver(page: Page) -> None:
    log_in(page, "approver")
    waiting = page.locator("#approver tr", has_text="a disposition").first
    lot = waiting.locator("th").inner_text()
    waiting.get_by_role("link", name="Open").click()
    save(page, "lot", page.locator(".heading"), last=page.locator("#release"))

    click(page, "Trail")
    page.get_by_label("Lot", exact=True).fill(lot)
    click(page, "Filter")
    page.wait_for_url("**lot=*")
    save(page, "trail", page.locator(".heading"), last=page.locator("#events"))


def log_in(page: Page, id: str) -> None:
    page.goto("about:blank")
    page.context.clear_cookies()
    page.goto("/log-in")
    click(page, id)
    page.get_by_role("heading", name="Inbox").wait_for()


def click(page: Page, name: str) -> None:
    link = page.get_by_role("link", name=name, exact=True)
    link.or_(page.get_by_role("button", name=name, exact=True)).first.click()


def save(page: Page, name: str, first: Locator | None = None, last: Locator | None = None) -> None:
    """Save the part of the page from `first` down to `last`. Without `first` it starts with the bar at the top."""
    end = last or first
    end.wait_for()
    page.wait_for_load_state("networkidle")
    scrolled = page.evaluate("scrollY")
    bottom = end.bounding_box()
    area = {"x": 0, "y": 0, "width": WINDOW["width"]}
    if first:
        top = first.bounding_box()
        area = {
            "x": top["x"] - _MARGIN_PIXELS,
            "y": scrolled + top["y"] - _MARGIN_PIXELS,
            "width": top["width"] + 2 * _MARGIN_PIXELS,
        }
    area["height"] = scrolled + bottom["y"] + bottom["height"] + _MARGIN_PIXELS - area["y"]
    picture = Image.open(io.BytesIO(page.screenshot(clip=area, full_page=True, caret="initial")))
    with_palette = picture.convert("RGB").quantize(_COLOURS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    with_palette.save(PICTURES / f"{name}.png", optimize=True)


def main() -> None:
    with demo_site(free_port()) as settings, closing(Site(settings)) as site, sync_playwright() as playwright:
        server = listening(site)
        threading.Thread(target=server.serve, daemon=True).start()
        site.start()
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=[*QUIET, "--disable-lcd-text"]
        )
        try:
            page = browser.new_page(base_url=settings.address, viewport=WINDOW)
            page.set_default_timeout(120_000)
            # The analyst comes last, so that the other pictures show the demo as it starts.
            picture_the_reviewer(page)
            picture_the_approver(page)
            picture_the_analyst(page)
        finally:
            browser.close()
            server.stop()


if __name__ == "__main__":
    main()
