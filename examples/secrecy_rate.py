"""Your own objective: keep a message from an eavesdropper who stands beside the user.

The file is also a plug-in, which adds the types SecrecyRate and SecureDesign.
"""

import numpy as np

import risflow
from risflow import Channel, Flowgraph, Mean, Reflection, blocks
from risflow.blocks import Links


def secrecy(channel):
    """Row 0 is the user and row 1 the eavesdropper. It takes a batch, and needs no gradient."""
    rates = np.log2(1 + (abs(channel) ** 2).sum(axis=-1))
    return rates[:, 0] - rates[:, 1]


@risflow.block
def SecureDesign(links: Links) -> Reflection:
    return blocks.PhaseAscent(objective=secrecy)(links)


@risflow.block
def SecrecyRate(channel: Channel) -> Mean:
    return np.maximum(secrecy(channel), 0)


if __name__ == "__main__":
    graph = Flowgraph("Secrecy rate with one transmit antenna", params={"power_dbm": 10})
    places = {"users_at_m": [[200, 10], [205, 10]], "user_angles_rad": None}
    graph.add("links", "downlink_links", antennas=1, power_dbm="$power_dbm", **places)
    graph.add("design", blocks.PhaseAscent(objective=secrecy))
    graph.add("channel", blocks.EffectiveChannel()).add("secrecy_rate", SecrecyRate)
    graph.connect("links -> design -> channel -> secrecy_rate", "links -> channel")

    graph.add_variant("secure")
    graph.add_variant("strongest_mode", blocks={"design": blocks.CoPhase()})
    graph.add_variant("no_ris", blocks={"design": blocks.NoSurface()})
    results = graph.run(sweep={"power_dbm": [0, 10, 20]}, frames=200)
    print(results)
    results.plot("secrecy_rate.png")
