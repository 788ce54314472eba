"""Least squares, with one module for each need.

- ``few``: up to four regressors on a block of series, by Gram-Schmidt. It never stores a matrix, so
  it is the one for detrending and for a regression with no lags.
- ``nested``: every lag order at once, by one elimination of a Gram matrix with the block last. It
  is the one for a lag search, and has a second route through the rows for when digits are lost.
- ``gram``: whole coefficient vectors and their covariances when only the Gram matrix is ever
  formed, as for seasons and break dates. With no rows to go back to, it flags lost digits.
- ``factor``: one regression whose rows are at hand, with any number of dependent variables. It is
  Cholesky where that keeps its digits and QR where not, and serves every system.
- ``orthogonal``: a QR factorisation that keeps Q, for the user's own regressors, whose robust
  standard errors need Q's rows.
"""
