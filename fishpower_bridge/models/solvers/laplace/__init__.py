"""The engine for random effects and smooths: penalised terms, by the Laplace approximation."""
