"""A standardised index for each age."""
