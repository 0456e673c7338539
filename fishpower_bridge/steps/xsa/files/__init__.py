"""A stock's Lowestoft files, read into what XSA is given."""
