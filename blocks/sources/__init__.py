"""What there is to send: bits, symbols and pilots."""
