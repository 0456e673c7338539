"""Input files for other assessment models."""
