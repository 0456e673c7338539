"""Several fleets together: their joint tuning file, and how their series compare."""
