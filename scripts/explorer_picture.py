"""Take the manual's picture of the explorer again. It needs Chromium, as the tests do."""

import io
import sys
from pathlib import Path

from PIL import Image

import epinetics as ep

ROOT = Path(__file__).parents[1]

if __name__ == "__main__":
    sys.path.append(str(ROOT / "tests"))
    from oracles.chromium import set_window, start_chromium
    from oracles.explorer_page import Page

    with ep.explore(browser=False, block=False) as explorer, start_chromium(logs=()) as browser:
        set_window(browser, 1440, 1100)
        browser.execute_cdp_cmd("Emulation.setScrollbarsHidden", {"hidden": True})
        page = Page(browser, explorer.address)
        for label in ("Flu in a small town", "Pin to compare", "+ vaccination"):
            page.press(label)
        page.wait(lambda: page.run("return !document.querySelector('.ahead-of-threshold')"))
        page.run("scrollTo(0, 0); document.querySelector('#form').scrollTo(0, 0)")
        picture = Image.open(io.BytesIO(browser.get_screenshot_as_png())).convert("RGB")
    picture.save(ROOT / "docs" / "images" / "explorer.png", optimize=True)
