"""OFDM: modems, DFT spreading with its equaliser, and the channel on each subcarrier."""
