"""Takes the manual's pictures from the demo: python -m tools.browser_pictures"""

import io
import shutil
import threading
from contextlib import closing
from pathlib import Path

import numpy as np
from PIL import Image
from playwright.sync_api import Locator, Page, sync_playwright
from scipy.spatial.distance import cdist

from qckit.api.demo import demo_site
from qckit.services.demo import PRODUCT
from qckit.web.server import listening
from qckit.web.site import Site
from tests.web.browser.conftest import QUIET
from tests.web.sites import free_port

PICTURES = Path(__file__).parents[1] / "docs" / "pictures"
WINDOW = {"width": 1180, "height": 900}
_EXACT_COLOURS = 24
_OTHER_COLOURS = 72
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
    save(page, "inbox", last=page.locator("#latest"))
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
    save_dialog(page, "sign")


def picture_the_reviewer(page: Page) -> None:
    log_in(page, "reviewer")
    page.locator("#reviewer tr", has_text="Does not conform").get_by_role("link", name="Open").click()
    save(page, "record", page.locator(".heading"), last=page.locator("#results"))

    click(page, "Resolve the failure")
    click(page, "Resolve this result")
    page.get_by_label("The test was faulty").check()
    save_dialog(page, "resolve")

    page.goto(f"/product/specifications?name={PRODUCT}")
    page.locator("#specifications").get_by_role("link", name="EX-REL").click()
    click(page, "Revise")
    save(page, "specification", page.locator("section[data-list]"))

    page.goto(f"/product?name={PRODUCT}")
    page.mouse.move(0, 0)
    save(page, "trends", last=page.locator(".charts figure").last)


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
    write_small(page.screenshot(clip=area, full_page=True, caret="initial"), name)


def save_dialog(page: Page, name: str) -> None:
    write_small(page.locator("dialog[open]").screenshot(caret="initial"), name)


def write_small(screenshot: bytes, name: str) -> None:
    """Write the picture with a palette. The commonest colours stay exact, or backgrounds would get a tint."""
    picture = Image.open(io.BytesIO(screenshot)).convert("RGB")
    pixels = np.asarray(picture, dtype=int).reshape(-1, 3)
    colours, colour_of_pixel, counts = np.unique(pixels, axis=0, return_inverse=True, return_counts=True)
    commonest = colours[np.argsort(-counts)[:_EXACT_COLOURS]]
    others = picture.quantize(_OTHER_COLOURS, Image.Quantize.MAXCOVERAGE).getpalette()
    palette = np.vstack([commonest, np.reshape(others, (-1, 3))])
    nearest = cdist(colours, palette).argmin(axis=1)
    small = Image.frombytes("P", picture.size, nearest[colour_of_pixel].astype(np.uint8).tobytes())
    small.putpalette(palette.astype(np.uint8).tobytes())
    small.save(PICTURES / f"{name}.png", optimize=True)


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
