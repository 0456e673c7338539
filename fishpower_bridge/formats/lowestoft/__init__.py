"""The Lowestoft (VPA suite, XSA) tuning file."""
