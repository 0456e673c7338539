"""The steps of an analysis, each in its own folder. `registry.py` lists them in order."""
