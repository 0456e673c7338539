test_that("a glm call gives glm's fit, with its own names, order and rows", {
  skip_if_not_installed("tibble")
  d <- with(trawl, tibble::tibble(
    Yr = relevel(factor(year), "2015"), Boat = factor(vessel, rev(levels(vessel))),
    area, depth = replace(depth / 3, 7, NA), hours, kg = kg * pi, gear = as.character(gear)
  ))
  shallow <- function(depth) depth < 20
  w <- rep(1:3, length.out = nrow(d))
  formula <- kg ~ Yr + Boat + area * log(depth) + shallow(depth)
  theirs <- glm(formula, Gamma("log"), d,
    weights = w, subset = hours > 2.5, offset = log(hours), na.action = na.exclude, control = tight
  )
  ours <- quickly(formula, Gamma("log"), d,
    weights = w, subset = hours > 2.5, offset = log(hours), na.action = na.exclude,
    columns = list(year = "Yr", vessel = "Boat")
  )
  expect_equal(coef(ours), coef(theirs), tolerance = 1e-6)
  expect_equal(summary(ours)$coefficients, coef(summary(theirs))[, 1:2], tolerance = 1e-6)
  expect_equal(c(AIC(ours), BIC(ours)), c(AIC(theirs), BIC(theirs)), tolerance = 1e-9)
  expect_equal(fitted(ours), fitted(theirs), tolerance = 1e-6)
  for (type in c("deviance", "pearson", "response")) {
    expect_equal(residuals(ours, type), residuals(theirs, type), tolerance = 1e-6)
  }
  expect_setequal(ours$dropped$row, c(7, which(d$hours <= 2.5)))
  # The catches have been to Python and back. R's own reading of text can miss the last bit.
  records <- attr(ours, "fitted")
  expect_lte(max(abs(records$observed / d$kg[records$row] - 1)), .Machine$double.eps)
})

test_that("a delta model's fitted values are the product of R's two fits", {
  skip_if_not_installed("data.table")
  d <- data.table::data.table(
    date = as.Date(paste(trawl$year, trawl$month, 15, sep = "-")), trawl[c("area", "hours")],
    kg = trawl$kg * (trawl$depth %% 4 > 0)
  )
  ours <- suppressWarnings(quickly(kg / hours ~ year + area, d, "delta-gamma"))
  d <- transform(as.data.frame(d), year = format(date, "%Y"))
  presence <- glm(kg > 0 ~ year + area, binomial, d, control = tight)
  positive <- glm(kg / hours ~ year + area, Gamma("log"), d, subset = kg > 0, control = tight)
  expect_equal(fitted(ours), fitted(presence) * predict(positive, d, "response"), tolerance = 1e-6)
  expect_equal(residuals(ours, component = "positive"), residuals(positive), tolerance = 1e-6)
  expect_equal(coef(ours)[["presence_areasouth"]], coef(presence)[["areasouth"]], tolerance = 1e-6)
  expect_error(residuals(ours, "pearson"), 'Give `component` as "presence" or "positive"')
})

test_that("a glmmTMB call gives glmmTMB's fit", {
  suppressWarnings(skip_if_not_installed("glmmTMB")) # it warns if TMB is newer than itself
  expect_equal(family_text(glmmTMB::ziGamma("log")), "ziGamma(link = 'log')")
  d <- transform(hauls, n = round(kg / 100) * (depth %% 4 > 0))
  formula <- n ~ year + area + offset(log(hours))
  theirs <- glmmTMB::glmmTMB(formula, d, poisson, ziformula = ~.)
  ours <- suppressWarnings(quickly(formula, d, poisson, ziformula = ~.))
  expect_equal(AIC(ours), AIC(theirs), tolerance = 1e-8)
  expect_equal(fitted(ours), fitted(theirs), tolerance = 1e-4, ignore_attr = TRUE)
  expect_equal(residuals(ours, "response"), residuals(theirs), tolerance = 1e-4)
})

test_that("the results print in a screen, and outlive their folder", {
  needs_python()
  folder <- tempfile()
  steps <- capture_messages(fit <- standardise(log(kg / hours) ~ year + area, trawl,
    output = folder, report = FALSE, r_check = "require", quiet = FALSE
  ))
  expect_match(steps, "Fitting the model", all = FALSE)
  expect_match(steps, "year was fitted as a factor", all = FALSE)
  expect_equal(logLik(fit)[1], logLik(lm(log(kg / hours) ~ year + area, hauls))[1])
  tuning <- readLines(fit$tuning)
  saveRDS(fit, saved <- tempfile())
  unlink(folder, recursive = TRUE)

  fit <- readRDS(saved)
  expect_equal(readLines(fit$tuning), tuning)
  expect_lte(length(printed <- capture.output(fit)), 30)
  expect_match(printed, "R check: agree", all = FALSE)
  expect_output(print(summary(fit)), "Analysis of deviance")
  partly <- structure(fit, r_check = list(status = "agree_in_part"))
  partly$power <- data.frame(year = fit$index$year)
  expect_output(print(partly), "corrected_upper.*R check: agree in part")
  expect_identical(as.data.frame(fit), fit$index)
  pdf(NULL)
  on.exit(dev.off())
  for (which in c("effort", "steps", "residuals")) expect_invisible(plot(fit, which))
  plot(fit, ylim = c(0, 100), yaxs = "i")
  expect_equal(par("usr")[3:4], c(0, 100))
})

test_that("a mistake is an R error that names the argument", {
  error <- expect_error(
    quickly(kg / hours ~ year, hauls, power = list(creep = 2)),
    class = "fishpower_input_error"
  )
  expect_match(conditionMessage(error), "^`power\\$creep` must be from")
  expect_error(quickly(kg ~ year, hauls, weights = 1:2), "`weights` must have a number for each")
  expect_error(quickly(kg ~ year, hauls, subset = c(1, 1)), "names a row twice")
  expect_error(standardise(kg ~ year, hauls, r_check = "no"), '`r_check` must be "auto", ')
})
