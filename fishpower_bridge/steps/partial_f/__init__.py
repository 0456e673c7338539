"""Effective effort from partial fishing mortality (Rijnsdorp et al. 2006)."""
