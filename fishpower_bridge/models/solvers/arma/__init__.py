"""Linear mixed models with ARMA(1,1) residuals, in time linear in the records."""
