test_that("what the Python side can read is left as it is", {
  s <- function(x) x # gam() would not call it either
  formula <- log(kg / hours) ~ year * area + s(depth, k = 5) + I(month^2) + (1 | year:vessel)
  expect_equal(translated(formula), list(text = deparse1(formula), added = hauls[0]))
})

test_that("the user's functions and variables become columns and constants", {
  log <- function(x) base::log(x, 7) # not R's own, despite its name
  wind <- rev(hauls$depth) / 3
  breaks <- c(0, 200 / 3, Inf)
  k <- 4L
  sent <- translated(kg ~ sqrt(log(depth)) + wind + cut(depth, breaks) + mgcv::s(month, k = k))
  expect_equal(
    str2lang(sent$text),
    bquote(kg ~ sqrt(`log(depth)`) + wind + cut(depth, c(0, .(200 / 3), Inf)) + s(month, k = 4)),
    tolerance = 0
  )
  expect_identical(as.list(sent$added), list("log(depth)" = log(hauls$depth), wind = wind))
})

test_that("dollars, dots and matrices are spelled out", {
  expect_equal(translated(hauls$kg ~ hauls$year)$text, "kg ~ year")
  expect_equal(without_dot(kg ~ ., hauls[c("kg", "year", "area")]), kg ~ year + area)
  wave <- function(x) cbind(s = sin(x), c = cos(x))
  expect_equal(translated(~ area:wave(month))$text, "~area:(`wave(month)s` + `wave(month)c`)")
})

test_that("what would differ in Python is evaluated in R", {
  expect_equal(translated(~ as.numeric(area))$added[[1]], as.numeric(hauls$area))
  expect_length(translated(~ scale(depth) + cut(depth, 3))$added, 0)
  expect_named(
    translated(~ scale(depth) + cut(depth, 3), fits_every_row = FALSE)$added,
    c("scale(depth)", "cut(depth, 3)")
  )
})

test_that("a date is a number, as in glm(), unless it groups the records", {
  d <- transform(hauls, built = as.Date("2000-01-01") + depth)
  for (formula in c(~built, ~ s(as.numeric(built)))) {
    expect_equal(as.list(translated(formula, d)$added), list("as.numeric(built)" = 10957 + d$depth))
  }
  expect_equal(translated(~ (1 | vessel:built), d)$text, "~(1 | vessel:built)")
})

test_that("a function that would spoil the index does not pass in silence", {
  ln <- function(x) log(x)
  tonnes <- function(x) x / 1000
  cell <- function(a, b) paste(a, b)
  expect_warning(translated(ln(kg) ~ year), "not in proportion to kg", class = "fishpower_warning")
  expect_silent(translated(tonnes(kg) / hours ~ year))
  expect_error(translated(kg ~ year + (1 | cell(year, area))), "hides the year")
  short <- 1:3
  expect_error(translated(kg ~ year + short), "`short` must have one value for each of the 1500")
  expect_error(translated(kg ~ absent(depth)), "`absent\\(depth\\)` could not be evaluated")
})

test_that("family objects keep their link and any fixed parameter", {
  expect_equal(family_text(Gamma), "Gamma(link = 'inverse')")
  expect_equal(family_text(quasipoisson()), "quasipoisson(link = 'log')")
  expect_error(family_text(3), "`family` must be a family", class = "fishpower_input_error")
  delta <- list(family = c("binomial", "Gamma"), link = c("logit", "log"))
  expect_equal(family_text(delta), "delta-gamma")
  for (package in c("mgcv", "MASS", "statmod")) skip_if_not_installed(package)
  expect_equal(family_text(statmod::tweedie(1.23456, 0)), "Tweedie(p = 1.23456, link = 'log')")
  expect_equal(family_text(MASS::negative.binomial(1 / 8)), "nb(theta = 0.125, link = 'log')")
  expect_equal(family_text(mgcv::Tweedie(1.3)), "Tweedie(p = 1.3, link = 'log')")
  expect_equal(family_text(mgcv::tw(theta = 1.3)), "Tweedie(p = 1.3, link = 'log')")
  expect_equal(family_text(mgcv::tw()), "tw(link = 'log')")
  expect_equal(family_text(mgcv::nb()), "nb(link = 'log')")
})

test_that("the arguments of gam() and glmmTMB() are sorted into sections", {
  given <- list(select = TRUE, REML = FALSE, by = "gear", power = list(creep = 0), at = list(a = 1))
  expect_equal(sorted_arguments(given), list(
    power = list(creep = 0), model = list(select = TRUE, at = list(a = 1), method = "ml"),
    data = list(by = "gear")
  ))
  expect_warning(sorted_arguments(list(control = tight)), "`control` had no effect")
  cyclic <- with_periods(quote(y ~ s(month, bs = "cc")), list(month = c(0.5, 12.5)))
  expect_equal(cyclic, quote(y ~ s(month, bs = "cc", period = 12)))
  expect_error(with_periods(quote(y ~ s(depth)), list(depth = 1:5)), "Leave out depth")
})
