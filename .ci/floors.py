"""Print the lowest version that setup.cfg allows of each dependency, as pins for pip."""

from configparser import ConfigParser
from pathlib import Path

setup = ConfigParser()
setup.read(Path(__file__).parent.parent / "setup.cfg")
extras = setup["options.extras_require"]
for needed in (setup["options"]["install_requires"] + extras["cluster"] + extras["pandas"]).split():
    name, floor = needed.split(">=")
    print(f"{name}=={floor}")
