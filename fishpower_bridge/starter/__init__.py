"""What `fishpower init` makes of a logbook."""
