"""The steps of the joint receiver of Jiang and Yuan."""
