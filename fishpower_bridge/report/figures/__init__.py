"""Figures, drawn from the saved tables alone."""
