"""What lies between the antennas: geometry, path loss, fading and noise."""
