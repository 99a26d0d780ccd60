"""Studies of single blocks and recorded values."""
