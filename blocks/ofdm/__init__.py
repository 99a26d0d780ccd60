"""OFDM: modems, resource grids, DFT spreading, and the channel on each subcarrier."""
