"""The steps of the sum-rate design of Yan, Yuan and Cao."""
