"""Matérn random fields on a triangular mesh."""
