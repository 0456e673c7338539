fits <- new.env()
aged <- function() {
  fits$aged <- fits$aged %||% suppressWarnings(quickly(kg / hours ~ year + vessel + area,
    hauls[hauls$year != 2014, ],
    name = "Trawl", power = list(creep = 0.03), scenarios = list(creep = 0.02),
    tuning = list(catch_at_age = trawl_numbers, timing = c(0.25, 0.5), missing = "-9"),
    export = list(formats = c("sam", "spict", "ss3", "jabba"), min_cv = 0.05, process_error = 0.03)
  ))
  fits$aged
}
exported <- function(...) file.path(dirname(aged()$tuning), ...)
catch <- data.frame(year = 2005:2022, catch = 100 + 1:18)

test_that("each converter has the numbers that the exported file has", {
  sam <- as_sam(aged())$Trawl
  weights <- as.matrix(read.csv(exported("sam", "weights.csv"), row.names = 1, check.names = FALSE))
  expect_equal(attr(sam, "weight"), weights)
  expect_equal(attr(sam, "time"), c(0.25, 0.5))
  rows <- read.table(exported("sam", "survey.dat"), skip = 6)
  expect_equal(sam, as.matrix(rows[-1] / rows[, 1]), ignore_attr = TRUE)

  spict <- lapply(as_spict(aged(), catch)[c("timeI", "obsI", "stdevfacI")], unlist)
  expect_equal(spict, as.list(read.csv(exported("spict", "index.csv"))))
  ss3 <- head(read.table(exported("ss3", "index.txt")), -1)
  expect_equal(as_ss3(aged()), ss3, ignore_attr = TRUE)
  expect_equal(as_jabba(aged())$cpue, read.csv(exported("jabba", "cpue.csv")))
  expect_equal(as_jabba(aged())$se, read.csv(exported("jabba", "se.csv")))
  expect_equal(lapply(as_jabba(aged(), catch), `[[`, "Year")$se, catch$year)
})

test_that("a creep scenario lowers the index at every age by its rate", {
  ratio <- as_sam(aged(), "standardised")$Trawl / as_sam(aged(), "creep 0.02")$Trawl
  expect_equal(unname(ratio[-4, ] / ratio[1, 1]), matrix(1.02^(0:11)[-4], 11, 5))
  expect_error(as_sam(aged(), "creep 0.05"), '`scenario` must be "nominal", ')
  expect_error(as_spict(aged(), 1:12), "`catch` must be a data frame")
  expect_error(as_jabba(aged(), catch[-3, ]), "has none for 2007")
})

test_that("assess() compares the scenarios, and survives one that fails", {
  depletion <- function(s, scale) {
    if (s$scenario == "nominal") stop("no convergence")
    index <- as_spict(s, catch)$obsI[[1]]
    expect_equal(readLines(s$tuning), readLines(write_tuning(aged(), tempfile(), s$scenario)))
    data.frame(Year = c(2011, 2022), b = scale * index[c(1, 11)] / index[1])
  }
  expect_warning(runs <- assess(aged(), depletion, scale = 2), '"nominal" failed: no convergence')
  expect_equal(runs$errors, c(nominal = "no convergence"))
  last <- summary(runs)
  expect_equal(last$scenario, c("standardised", "corrected", "creep 0.02"))
  expect_equal(last$b_change, 100 * (c(1, 1.03, 1.02)^-11 - 1))
  expect_output(print(runs), "no convergence")
  pdf(NULL)
  on.exit(dev.off())
  expect_invisible(plot(runs))
  expect_invisible(plot(assess(aged(), function(s) c(a = 1, b = 2))))
  expect_output(print(assess(aged(), function(s) lm(index ~ year, s$index))), "in \\$values")
})
