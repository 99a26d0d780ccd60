"""The steps of the turbo receiver of Yue, Liu and Yuan."""
