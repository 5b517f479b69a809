"""Draws docs/campaign.png: the plot that the README's first example puts on its page.

python benchmarks/campaign_picture.py    (needs chromium on the PATH)
"""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from battbench import cli

PICTURE = Path(__file__).parent.parent / "docs" / "campaign.png"

with tempfile.TemporaryDirectory() as scratch, sync_playwright() as driver:
    cli.main(["example", scratch, "--campaign"])
    page = Path(scratch) / "life.html"
    flags = ["--layout", "cell-per-file", "--reference", f"{scratch}/finished", "--html", str(page)]
    cli.main(["predict", f"{scratch}/running", *flags])
    browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
    tab = browser.new_page(viewport={"width": 1100, "height": 900})
    tab.goto(page.as_uri())
    tab.locator("#fade").scroll_into_view_if_needed()
    tab.locator("#fade .legend").wait_for()
    tab.locator("#fade figure").screenshot(path=PICTURE)
