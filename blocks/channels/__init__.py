"""What lies between the antennas: geometry, path loss, fading, stored channels and noise."""
