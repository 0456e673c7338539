"""Sizes above which a job stops with an error, before it allocates the memory."""

MAX_RECORDS = 50_000_000
# A fit holds several square matrices of this side, at 0.8 GB each.
MAX_COEFFICIENTS = 10_000
# Records x columns of a dense matrix; statsmodels keeps about eight copies of one.
MAX_DENSE_CELLS = 100_000_000
# Records x columns of the smooth terms, which are the only dense part of a sparse design.
MAX_BASIS_CELLS = 500_000_000
# The blocks of the Cholesky factor of a GLMM or GAM, of which a fit holds about four copies.
MAX_FACTOR_CELLS = 200_000_000
# The same for random fields, over both components of a model. A run holds about eight copies.
MAX_FIELD_CELLS = 100_000_000
MAX_VERTICES = 5_000
MAX_RANDOM_EFFECTS = 100
MAX_AGES = 200
FIRST_YEAR, LAST_YEAR = 1800, 2200
