"""Draws docs/report.png and docs/campaign.png, from the pages that the docs' examples write.

python benchmarks/pictures.py    (needs chromium on the PATH)
"""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from battbench import cli

DOCS = Path(__file__).parent.parent / "docs"
WIDTH_PX = 1300

with tempfile.TemporaryDirectory() as scratch, sync_playwright() as driver:
    test, campaign, page = (Path(scratch) / name for name in ("my_test", "campaign", "page.html"))
    browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
    tab = browser.new_page(viewport={"width": WIDTH_PX, "height": 1500})

    cli.main(["example", str(test), "--matrix"])
    cli.main(["report", str(test), "--html", str(page)])
    tab.goto(page.as_uri())
    tab.locator("#groups .main-svg").first.wait_for()
    height = tab.locator("#groups figure").first.evaluate("f => f.getBoundingClientRect().bottom")
    top = {"x": 0, "y": 0, "width": WIDTH_PX, "height": height + 8}
    tab.screenshot(path=DOCS / "report.png", clip=top)

    cli.main(["example", str(campaign), "--campaign"])
    flags = ["--layout", "cell-per-file", "--reference", str(campaign / "finished")]
    cli.main(["predict", str(campaign / "running"), *flags, "--html", str(page)])
    tab.goto(page.as_uri())
    tab.locator("#fade").scroll_into_view_if_needed()
    tab.locator("#fade .legend").wait_for()
    tab.locator("#fade figure").screenshot(path=DOCS / "campaign.png")
