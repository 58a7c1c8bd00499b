"""Draws docs/browser.png from the demo: python -m tools.browser_picture"""

import shutil
import threading
from contextlib import closing
from pathlib import Path

from playwright.sync_api import sync_playwright

from qckit.api.demo import demo_site
from qckit.services.demo import PRODUCT
from qckit.web.server import listening
from qckit.web.site import Site
from tests.web.browser.conftest import QUIET
from tests.web.sites import free_port

PICTURE = Path(__file__).parents[1] / "docs" / "browser.png"


def main() -> None:
    with demo_site(free_port()) as settings, closing(Site(settings)) as site, sync_playwright() as playwright:
        server = listening(site)
        threading.Thread(target=server.serve, daemon=True).start()
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        page = browser.new_page(base_url=settings.address, viewport={"width": 1366, "height": 900})
        page.goto(f"/product?name={PRODUCT}")
        page.get_by_role("button", name="reviewer").click()
        page.locator("[data-lot]:has(.failed)").last.hover()
        page.screenshot(path=PICTURE, caret="initial")
        browser.close()
        server.stop()


if __name__ == "__main__":
    main()
