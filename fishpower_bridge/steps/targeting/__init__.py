"""What each record targeted, from the composition of its catch."""
