"""Check that the installed workbench serves every file of the checkout's page, and answers."""

import json
import signal
import subprocess
import sys
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

static = Path(__file__).parent.parent / "engine/risflow/workbench/static"
fetch = build_opener(ProxyHandler({})).open
command = [sys.executable, "-m", "risflow", "open", "--no-browser"]
with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
    try:
        server.stdout.readline()
        address = server.stdout.readline().strip()
        for file in static.rglob("*.*"):
            assert fetch(address + file.relative_to(static).as_posix()).read() == file.read_bytes()
        opened = json.load(fetch(f"{address}call/load", b'{"reference": "idd_passive"}'))
        draft = {"draft": {key: opened[key] for key in ("text", "source")}}
        assert json.load(fetch(f"{address}call/view", json.dumps(draft).encode()))["faults"] == []
    finally:
        server.send_signal(signal.SIGINT)
sys.exit(server.returncode)
