"""Print the lowest version that setup.cfg allows of each dependency, as pins for pip."""

from configparser import ConfigParser
from pathlib import Path

setup = ConfigParser()
setup.read(Path(__file__).parent.parent / "setup.cfg")
extras = "".join(setup["options.extras_require"][name] for name in ("cluster", "pandas", "web"))
for needed in (setup["options"]["install_requires"] + extras).split():
    name, floor = needed.split(">=")
    print(f"{name}=={floor}")
