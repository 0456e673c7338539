"""Names in the tables. The report needs them in every run, and must not load XSA for them."""

BASE = "base"  # the scenario that the others are compared with
SHRINKAGE = ("F shrinkage", "Population shrinkage")
