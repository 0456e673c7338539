"""Fishing power, of the fleet over the years and of each vessel."""
