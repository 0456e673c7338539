"""Whole analyses, drawn at random and judged against the stock that was simulated for them.

world.py     the stock, the fleet and the true index; it imports nothing from the product
catches.py   the distributions that catches are drawn from
plan.py      one drawn analysis, and the files that it is written to
settings/    what can be drawn: each function adds a feature to the world, a setting, or both
judge.py     runs the analysis through the public interface, and gives its outcome
not_drawn.py the keys that are not drawn, with the reasons
summary.py   the counts, and their targets
"""
