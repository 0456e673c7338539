"""One index from several series."""
