"""From a logbook's frame and a formula to a fitted model, for every method."""
