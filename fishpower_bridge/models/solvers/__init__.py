"""The solvers: GLM, Laplace approximation, and linear mixed models with ARMA errors."""
