"""The same models in R, and the comparison. R's answer never replaces Python's."""
