"""Simulated fleets with a known truth. All are seeded."""
