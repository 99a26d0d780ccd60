"""Make images/workbench.png: the workbench after a run of idd_passive.

    python docs/screenshot.py [OPTIONS OF risflow open]

It needs Playwright, and Chromium on the PATH.
"""

import sys
from pathlib import Path

DOCS = Path(__file__).parent
sys.path.insert(0, str(DOCS.parent / "benchmarks"))

from workbench import click, rest, workbench  # noqa: E402

with workbench("idd_passive", 1440, 900, *sys.argv[1:]) as page:
    page.get_by_role("button", name="Run", exact=True).click()
    page.wait_for_selector(".status.done")
    click(page, "detector")
    page.mouse.move(0, 0)
    rest(page)
    page.wait_for_selector(".pin.named", state="detached")
    page.screenshot(path=DOCS / "images" / "workbench.png")
