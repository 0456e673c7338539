"""The penalised Hessian: its factor, its determinant, and some entries of its inverse."""
