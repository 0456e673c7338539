"""What each record was after, from the composition of its catch."""
