"""A system from none of the papers, made of library blocks alone.

Four users send OFDM through an active surface. The receiver whitens the surface's noise, and
iterates between expectation propagation and the decoder of a convolutional code.
"""

from risflow import Flowgraph, blocks

ofdm = {"subcarriers": 64, "prefix": 16, "null_carriers": [0, *range(27, 38)]}
code, qam = "conv:618,171,133", "qam16"  # A word fills six OFDM symbols.
noise_dbm = -95
surface_power = 10 ** ((0 - noise_dbm) / 10)  # 0 dBm, in units of the receiver's noise.

links = Flowgraph(params={"power_dbm": 0})
links.add("users", blocks.NodesInDisc(centre_m=[200, 0], radius_m=10, count=4))
links.add("surface", blocks.FixedNode(position_m=[100, 10], antennas=32))
links.add("station", blocks.FixedNode(position_m=[0, 0], antennas=4))
links.add("join", blocks.JoinTapLinks())
for name, start, end, exponent in [
    ("direct", "users", "station", 2.8),
    ("to_surface", "users", "surface", 2.2),
    ("from_surface", "surface", "station", 2.2),
]:
    links.add(f"{name}_loss", blocks.PathLoss(loss_at_1m_db=37, exponent=exponent))
    links.add(name, blocks.MultipathFading(taps=6))
    links.connect(f"{start} -> {name}_loss.transmitter", f"{end} -> {name}_loss.receiver")
    links.connect(f"{name}_loss -> {name} -> join.{name}")
links.add("budget", blocks.LinkBudget, power_dbm="$power_dbm", noise_dbm=noise_dbm)
links.add("response", blocks.LinkResponse(**ofdm))
links.connect("join -> budget -> response").expose(inputs={}, outputs={"links": "response"})

graph = Flowgraph("OFDM through an active surface", params={"power_dbm": 0})
graph.add("links", links, power_dbm="$power_dbm")
graph.add("budget", blocks.PowerBudget(power=surface_power))
graph.add("phases", blocks.RandomPhases())
graph.connect("links -> budget -> phases")

graph.add("data", blocks.RandomBits(streams=4))
graph.add("encoder", blocks.ConvolutionalEncoder(code=code))
graph.add("interleaver", blocks.Interleaver())
graph.add("mapper", blocks.Mapper(constellation=qam))
graph.add("air", blocks.ActiveReflector(power=surface_power))
graph.add("noise", blocks.Awgn())
graph.connect("data -> encoder -> interleaver -> mapper -> air -> noise")

graph.add("channel", blocks.EffectiveChannel())
graph.add("covariance", blocks.NoiseCovariance())
graph.add("whitener", blocks.Whitener())
graph.connect("links -> air, channel, covariance", "phases -> air, channel, covariance")
graph.connect("noise -> whitener", "channel -> whitener", "covariance -> whitener")

graph.add("detector", blocks.ExpectationPropagation(constellation=qam))
graph.add("deinterleaver", blocks.Deinterleaver())
graph.add("decoder", blocks.BcjrDecoder(code=code))
graph.add("reinterleaver", blocks.Interleaver())
graph.add("errors", blocks.ErrorRate())
graph.connect("whitener -> detector -> deinterleaver -> decoder -> errors.decided")
graph.connect("whitener.channel -> detector", "data -> errors.sent")
graph.connect("decoder.extrinsic -> reinterleaver")
graph.loop("turbo", feedback="reinterleaver -> detector.prior", iterations=3)

graph.add_variant("active")
graph.add_variant("no_ris", blocks={"phases": blocks.NoSurface()}, connections="links -> phases")
graph.draw("active_ofdm.png")
results = graph.run(sweep={"power_dbm": range(-14, 15, 2)}, frames=64, errors=30)
print(results)
results.plot("active_ofdm_ber.png")
