"""The steps of the bilinear receiver of Yan, Yuan and Cao."""
