"""Terms with a penalty: random effects, smooths and random fields."""
