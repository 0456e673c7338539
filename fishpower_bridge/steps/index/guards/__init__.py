"""Errors and warnings, where an index would not mean what it seems to."""
