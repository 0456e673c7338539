"""What a reviewer asks for together with an index."""
