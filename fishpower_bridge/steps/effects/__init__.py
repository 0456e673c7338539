"""The results of a GLMM or GAM, other than its index."""
