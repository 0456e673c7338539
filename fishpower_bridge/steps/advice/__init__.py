"""The ICES advice rules for stocks in category 3."""
