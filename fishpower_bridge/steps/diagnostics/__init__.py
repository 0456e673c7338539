"""What a reviewer asks for beside an index."""
