"""An index for each region."""
