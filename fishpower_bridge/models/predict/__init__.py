"""What a fitted model expects of other records."""
