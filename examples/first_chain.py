"""A first chain: LDPC-coded 16-QAM over Gaussian noise."""

from risflow import Flowgraph, blocks

code = "nr:512,1024"
graph = Flowgraph("Coded 16-QAM", params={"ebn0_db": 4})
graph.add("data", blocks.RandomBits())
graph.add("encoder", blocks.LdpcEncoder(code=code))
graph.add("mapper", blocks.Mapper(constellation="qam16"))
graph.add("channel", blocks.AwgnAtEbN0, ebn0_db="$ebn0_db")
graph.add("demapper", blocks.Demapper(constellation="qam16"))
graph.add("decoder", blocks.LdpcDecoder(code=code))
graph.add("errors", blocks.ErrorRate())
graph.connect("data -> encoder -> mapper -> channel -> demapper -> decoder -> errors.decided")
graph.connect("data -> channel.bits, errors.sent")

results = graph.run(sweep={"ebn0_db": [2.5, 3, 3.5, 4, 4.5]}, frames=2000)
print(results)
results.plot("first_chain.png")
