"""How soon the workbench answers on sapit_coded, in Chromium.

Each time runs from the mouse button or key to the next frame that shows the answer, and is the
median of three to five different clicks or edits. The target is held against the CPU time of the
server and of the page's main thread. The wall time beside it needs an idle machine.
"""

import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import NamedTuple

import psutil
from harness import Row, report
from playwright.sync_api import CDPSession, Page, sync_playwright

TIMER = """(awaited) => {
  window.timed = new Promise((resolve) => {
    const waiting = new AbortController();
    const start = (event) => {
      waiting.abort();
      const finish = () => resolve((performance.now() - event.timeStamp) / 1000);
      const observer = new MutationObserver(() => {
        if (!document.querySelector(awaited)) return;
        observer.disconnect();
        requestAnimationFrame(() => setTimeout(finish));
      });
      observer.observe(document.body, { subtree: true, childList: true, attributes: true });
    };
    for (const type of ["pointerup", "keydown"]) {
      addEventListener(type, start, { capture: true, signal: waiting.signal });
    }
  });
}"""
IDLE = "body:not(.busy)"
EDITED = f"{IDLE} .stale"
"""An edit is shown, and the command, which follows the check, is not yet."""
BLOCKS = ["csi", "module_a", "tx_node", "ris_mapper", "tx_decoder"]


@contextmanager
def workbench(graph: str, width: int, height: int, *options: str) -> Iterator[Page]:
    """A page that shows the graph, served from an empty folder."""
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        raise SystemExit("This needs Chromium on the PATH.")
    command = [sys.executable, "-m", "risflow", "open", graph, "--no-browser", *options]
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as server,
        sync_playwright() as playwright,
    ):
        try:
            quiet = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
            browser = playwright.chromium.launch(executable_path=chromium, args=quiet)
            page = browser.new_page(viewport={"width": width, "height": height})
            page.set_default_timeout(600_000)
            assert server.stdout
            server.stdout.readline()
            page.goto(server.stdout.readline().strip())
            page.wait_for_selector(".box")
            yield page
        finally:
            server.send_signal(signal.SIGINT)


def rest(page: Page) -> None:
    page.wait_for_selector(f"{IDLE}:not(:has(.stale, .waiting))")


class Time(NamedTuple):
    cpu: float
    wall: float


@cache
def metrics_of(page: Page) -> CDPSession:
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable", {"timeDomain": "threadTicks"})
    return session


def cpu_seconds(page: Page, with_helper: bool) -> float:
    """The helper checks the other variants after an edit, for which nothing waits."""
    (server,) = (each for each in psutil.Process().children() if "risflow" in each.cmdline())
    processes = [server, *server.children()] if with_helper else [server]
    metrics = metrics_of(page).send("Performance.getMetrics")["metrics"]
    own = next(each["value"] for each in metrics if each["name"] == "TaskDuration")
    return own + sum(sum(process.cpu_times()[:2]) for process in processes)


def timed(page: Page, act: Callable[[], None], awaited: str = EDITED, helper: bool = False) -> Time:
    page.evaluate(TIMER, awaited)
    before = cpu_seconds(page, helper)
    act()
    wall = page.evaluate("timed")
    return Time(cpu_seconds(page, helper) - before, wall)


def click(page: Page, block: str) -> None:
    page.click(f'.box[data-block="{block}"] .body')


def clicks_on_blocks(page: Page) -> Iterator[Time]:
    for block in BLOCKS:
        shown = timed(page, lambda b=block: click(page, b), f'[data-key="block {block}"]')
        rest(page)
        page.keyboard.press("Escape")
        yield shown


def lists_of_types(page: Page) -> Iterator[Time]:
    for block in ["noise", "module_b", "ris_node", "tx_mapper", "ris_decoder"]:
        awaited = f'[data-key="block {block}"]:not(:has(.waiting))'
        yield timed(page, lambda b=block: click(page, b), awaited, helper=True)


def clicks_on_wires(page: Page) -> Iterator[Time]:
    for block in BLOCKS:
        click(page, block)
        rest(page)
        yield timed(page, page.locator("#panel .port .link").first.click, '[data-key^="wire "]')
        rest(page)


def values(page: Page) -> Iterator[Time]:
    page.press("#canvas", "Escape")
    for pilots in range(30, 40, 2):
        page.get_by_label("pilots", exact=True).fill(str(pilots))
        yield timed(page, lambda: page.keyboard.press("Enter"))
        rest(page)


def swaps(page: Page) -> Iterator[Time]:
    click(page, "csi")
    for name in ["NoisyCsi", "Blockage", "PerfectCsi"]:
        rest(page)
        awaited = f'{IDLE} .row.current[data-key="{name}"]'
        yield timed(page, page.locator(f'[aria-label="Swap in {name}"]').click, awaited)


def remove(page: Page) -> None:
    """With the variants that depend on the block, if the page asks."""
    page.keyboard.press("Delete")
    if page.wait_for_selector(f"dialog, {EDITED}").evaluate("found => found.open"):
        page.keyboard.press("Enter")


def removals(page: Page) -> Iterator[Time]:
    for block in BLOCKS:
        click(page, block)
        rest(page)
        yield timed(page, lambda: remove(page))
        page.keyboard.press("Control+z")
        rest(page)


def additions(page: Page) -> Iterator[Time]:
    for block in BLOCKS:
        click(page, block)
        rest(page)
        page.keyboard.press("c")
        page.get_by_text("a new block").first.click()
        page.wait_for_selector("dialog h3")
        yield timed(page, lambda: page.keyboard.press("Enter"))
        page.press("#canvas", "Control+z")
        rest(page)


def row(work: str, times: Iterable[Time], target: float | None) -> Row:
    cpu, wall = zip(*times, strict=True)
    median = statistics.median(cpu)
    ours = f"{median:.2f} s, at worst {max(cpu):.2f} s; wall {statistics.median(wall):.2f} s"
    return Row(work, ours, f"{target or 1:g} s", median / (target or 1), at_most=target and 1)


def measure() -> list[Row]:
    with workbench("sapit_coded", 1366, 768) as page:
        page.press("#canvas", "f")
        rest(page)
        return [
            row("Click a block", clicks_on_blocks(page), 0.1),
            row("The same, until the types that fit are listed", lists_of_types(page), None),
            row("Click a wire, without its picture", clicks_on_wires(page), 0.1),
            row("Change a parameter", values(page), 1),
            row("Swap a block", swaps(page), 1),
            row("Remove a block", removals(page), 1),
            row("Add and connect a block", additions(page), 1),
        ]


if __name__ == "__main__":
    report(measure())
