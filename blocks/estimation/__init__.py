"""What a receiver knows of the channel: pilots, estimators and side information."""
