"""The standardised CPUE index, and choosing its model."""
