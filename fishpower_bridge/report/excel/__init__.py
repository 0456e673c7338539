"""results.xlsx: a summary, then a sheet for each table."""
