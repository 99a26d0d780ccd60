"""Learning the channel."""
