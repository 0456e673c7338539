"""Checks of the records before they are fitted. They report faults, and change no value."""
