"""Effective effort, and the records that its totals cover."""
