"""Print the lowest version that setup.cfg allows of each dependency, as pins for pip."""

import re
from configparser import ConfigParser
from pathlib import Path

setup = ConfigParser()
setup.read(Path(__file__).parent.parent / "setup.cfg")
extras = "".join(
    setup["options.extras_require"][name] for name in ("cluster", "pandas", "touchstone", "web")
)
for name, floor in re.findall(r"(\S+)>=([\d.]+)", setup["options"]["install_requires"] + extras):
    print(f"{name}=={floor}")
