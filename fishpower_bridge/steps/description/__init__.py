"""The tables that describe a fleet's records."""
