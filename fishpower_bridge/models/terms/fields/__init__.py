"""Matérn random fields on a triangular mesh, and the sum of predictions over a grid."""
