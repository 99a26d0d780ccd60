"""A detector of your own, against the built-in ones on the same bits, channels and noise.

The file is also a plug-in:
    risflow run idd_passive --plugin my_detector.py --swap detector=MatchedFilter,SoftIcMmse
"""

import numpy as np

import risflow
from risflow import Channel, Gaussian, Symbols, blocks


@blocks.detector
def MatchedFilter(received: Symbols, channel: Channel, prior: Gaussian) -> Gaussian:
    """Cancel the other users' soft symbols, then combine the antennas by maximum ratio."""
    adjoint = channel.conj().mT
    gram = adjoint @ channel
    gain = gram.diagonal(axis1=1, axis2=2).real[..., None]
    crosstalk = gram * (1 - np.eye(gram.shape[-1], dtype=np.float32))
    estimate = (adjoint @ received - crosstalk @ prior.mean) / gain
    return Gaussian(estimate, (gain + abs(crosstalk) ** 2 @ prior.variance) / gain**2)


if __name__ == "__main__":
    graph = risflow.load("idd_passive")

    inputs = graph.trace("noise", "known_channel", "decoder.extrinsic", frames=4)
    risflow.check_block(MatchedFilter(), *inputs.values())

    graph.compare({"detector": [MatchedFilter, "ZeroForcing", "SoftIcMmse"]})
    results = graph.run(sweep={"power_dbm": [3, 4, 5, 6, 7]}, frames=200)
    print(results)
    results.plot("my_detector.png")
