"""``risflow open`` in a process of its own, and what a user does on its page."""

import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

PLUGIN = Path(__file__).parents[3] / "examples" / "my_detector.py"
GRID = """\
risflow: 1
params: {snr_db: 0, length: 16}
blocks:
  data: {type: RandomBits, length: $length}
  mapper: Mapper
  noise: {type: Awgn, noise_power: from_db(-$snr_db)}
  demapper: {type: Demapper, noise_power: from_db(-$snr_db)}
  decision: HardDecision
  errors: ErrorRate
connections:
  - data -> mapper -> noise -> demapper -> decision -> errors.decided
  - data -> errors.sent
variants:
  qpsk: {label: QPSK}
  qam: {label: 16-QAM, blocks: {mapper: {constellation: qam16}, demapper: {constellation: qam16}}}
sweep: {snr_db: [0, 2, 4]}
run: {frames: 16, batch: 8, errors: 0}
"""


@contextmanager
def served(folder, *options):
    """The address, until Ctrl-C ends the server."""
    options = ["--no-browser", "--workers", "1", "--plugin", PLUGIN, *options]
    command = [sys.executable, "-m", "risflow", "open", *options]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as server:
        try:
            server.stdout.readline()
            yield server.stdout.readline().strip()
        finally:
            server.send_signal(signal.SIGINT)
        assert server.wait(60) == 0


def settled(page):
    page.wait_for_selector("body:not(.busy, :has(.renewing)) #bench")


def block(page, name):
    return page.locator(f'.box[data-block="{name}"] .body')


def field(page, label):
    return page.locator("#panel").get_by_label(label, exact=True).first


def fill(page, label, text):
    field(page, label).fill(text)
    page.keyboard.press("Enter")
    settled(page)


def press(page, name, role="button"):
    page.get_by_role(role, name=name, exact=True).last.click()


def answer(page, *texts):
    for text in texts:
        page.locator("dialog input:focus").fill(text)
        page.keyboard.press("Enter" if text is texts[-1] else "Tab")
    page.wait_for_selector("dialog", state="detached")
    settled(page)


def run(page):
    press(page, "Run")
    page.wait_for_selector(".status.running")
    page.wait_for_selector(".status.done")
    settled(page)
