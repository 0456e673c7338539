"""Local depletion and fishing efficiency, from tows repeated on one spot."""
