"""The engines for generalised linear models."""
