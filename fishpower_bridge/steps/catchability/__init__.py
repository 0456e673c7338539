"""Relative catchabilities of vessels, gears or other units."""
