"""The index by quarter or month."""
