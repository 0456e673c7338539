"""What a model with random effects or smooths tells beyond its index."""
