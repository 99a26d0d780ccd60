"""A turbo loop wired by hand: four 16-QAM users on four antennas, with a convolutional code."""

from risflow import Flowgraph, blocks

code, qam = "conv:506,171,133", "qam16"
graph = Flowgraph("A turbo receiver", params={"snr_db": 8, "noise": "from_db(-$snr_db)"})

graph.add("data", blocks.RandomBits(streams=4))
graph.add("encoder", blocks.ConvolutionalEncoder(code=code))
graph.add("interleaver", blocks.Interleaver())
graph.add("mapper", blocks.Mapper(constellation=qam))
graph.connect("data -> encoder -> interleaver -> mapper")

graph.add("fading", blocks.Fading(rx_antennas=4, tx_antennas=4))
graph.add("air", blocks.Propagate())
graph.add("noise", blocks.Awgn, noise_power="$noise")
graph.connect("mapper -> air -> noise", "fading -> air")

graph.add("detector", blocks.SoftIcMmse, constellation=qam, noise_power="$noise")
graph.add("deinterleaver", blocks.Deinterleaver())
graph.add("decoder", blocks.BcjrDecoder(code=code))
graph.add("reinterleaver", blocks.Interleaver())
graph.connect("noise -> detector -> deinterleaver -> decoder", "fading -> detector")
graph.connect("decoder.extrinsic -> reinterleaver")
graph.loop("turbo", feedback="reinterleaver -> detector.prior", iterations=4)

graph.add("errors", blocks.ErrorRate(), each_iteration="turbo")
graph.connect("decoder.bits -> errors.decided", "data -> errors.sent")

graph.draw("turbo_loop.svg")
graph.exit_chart("detector", "decoder").plot("turbo_loop_exit.png")
results = graph.run(frames=500, errors=0)
print("BER after each pass:", results.convergence("ber").value)
