"""Maps of values by cell, with a coastline."""
