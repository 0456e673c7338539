"""The fleet's records, and the account of those that were left out."""
