library(testthat)
library(pyelcic)

test_check("pyelcic")
