"""Run a prebuilt system on channels from a MATLAB file, and hand the results back to MATLAB."""

import numpy as np
from scipy.io import savemat

import risflow

# Stand in for a ray tracer: 100 draws for 4 users, 16 elements and 8 antennas, draws last.
rng = np.random.default_rng(0)
sizes = {"H": (8, 4, 1e-6), "F": (16, 4, 1e-3), "G": (8, 16, 3e-4)}
savemat(
    "channels.mat",
    {name: a * rng.normal(size=(rx, tx, 100, 2)) @ [1, 1j] for name, (rx, tx, a) in sizes.items()},
)

graph = risflow.load("idd_passive").set(users=4)
graph.swap("links", "links_file", file="channels.mat", axes="rx tx frame")
results = graph.run(
    variants=["no_ris", "passive"], sweep={"power_dbm": range(6, 24, 2)}, frames=100
)
print(results)
results.save("results.mat")
