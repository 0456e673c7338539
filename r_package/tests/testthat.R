library(testthat)
library(fishpower)

test_check("fishpower")
