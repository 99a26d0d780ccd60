"""What a block is: its ports, their axes and its parameters."""
