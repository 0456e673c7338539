test_that("each fleet of a joint run is its own glm, in every converter", {
  shallow <- function(depth) depth < 60
  beam <- list(data = list(where = "gear == 'beam'"), tuning = list(catch_at_age = trawl_numbers))
  otter <- list(
    data = list(where = "gear == 'otter'"),
    model = list(formula = kg / hours ~ year + shallow(depth))
  )
  x <- suppressWarnings(quickly(kg / hours ~ year + area, hauls,
    subset = month > 1, fleets = list("Beam/80" = beam, Otter = otter),
    scenarios = list(creep = 0.02)
  ))
  theirs <- glm(kg / hours ~ year + shallow(depth), Gamma("log"), hauls,
    subset = month > 1 & gear == "otter", control = tight
  )
  expect_equal(coef(x)$Otter, coef(theirs), tolerance = 1e-6)
  expect_equal(fitted(x)$Otter, fitted(theirs), tolerance = 1e-6)
  expect_equal(AIC(x), AIC(x$fleets[["Beam/80"]]) + AIC(theirs))
  expect_equal(unique(as.data.frame(x)$fleet), c("Beam/80", "Otter"))
  expect_lte(length(capture.output(x)), 30)

  surveys <- as_sam(x, "creep 0.02")
  expect_equal(lapply(surveys, colnames), list("Beam/80" = as.character(2:6), Otter = "-1"))
  crept <- exp(c(0, coef(theirs)[2:12])) / 1.02^(0:11)
  expect_equal(surveys$Otter[, 1] / surveys$Otter[1], crept, tolerance = 1e-6, ignore_attr = TRUE)
  for (name in names(surveys)) expect_equal(as_sam(x$fleets[[name]], "creep 0.02"), surveys[name])
  expect_equal(as_ss3(x, fleet = c(Otter = 7, "Beam/80" = 3))$index, rep(c(3, 7), each = 12))
})

test_that("a fleet keeps the offset and its number, next to one without a model", {
  gear <- function(name, ...) list(data = list(where = sprintf("gear == '%s'", name)), ...)
  fleets <- list(
    Gears = list(
      model = FALSE, columns = list(catch = "kg", effort = "hours"),
      catchability = list(factors = c("gear", "year"))
    ),
    Beam = gear("beam"), Otter = gear("otter", model = list(formula = "kg ~ year"))
  )
  out <- tempfile()
  x <- suppressWarnings(quickly(kg ~ year + area, hauls,
    offset = log(hours), fleets = fleets, output = out, report = FALSE
  ))
  theirs <- glm(kg ~ year, Gamma("log"), hauls,
    subset = gear == "otter", offset = log(hours), control = tight
  )
  expect_equal(coef(x$fleets$Otter), coef(theirs), tolerance = 1e-6)
  expect_equal(as_sam(x$fleets$Otter, "nominal"), as_sam(x, "nominal")["Otter"])
  expect_equal(as_ss3(x$fleets$Otter), as_ss3(x)[13:24, ], ignore_attr = TRUE)
  expect_equal(as_ss3(fishpower_read(file.path(out, "fleets", "Otter")))$index, rep(2, 12))
})

test_that("another formula of the same catch gets the offset, however it is written", {
  rival <- function(model) {
    sections <- list(model = list(formula = quote(kg ~ year)), models = list(other = model))
    sections <- with_offset(sections, quote(log(hours)), new_scope(hauls, NULL, NULL, globalenv()))
    formula <- sections$models$other[["formula"]]
    if (is.character(formula)) formula else expression_text(formula)
  }
  expect_equal(rival(list(formula = "kg ~ year")), "kg ~ year + offset(log(hours))")
  expect_equal(rival(c(formula = "kg ~ year")), "kg ~ year + offset(log(hours))")
  expect_equal(rival(list(formula = log(kg) ~ year)), "log(kg) ~ year + offset(log(hours))")
  for (rate in c("kg / hours ~ year", "year + area", "~ year", "n ~ year + offset(log(hooks))")) {
    expect_equal(rival(list(formula = rate)), rate)
  }
  expect_error(rival(list(formula = n ~ year)), "another response")
  expect_error(rival(list(formula = "kg ~ year +")), "not an R formula")
})

test_that("a fleet that fails costs no other, and no assessment runs without it", {
  d <- transform(hauls, kg = kg * (gear == "otter" | depth > 40))
  warnings <- capture_warnings(x <- quickly(kg / hours ~ year, d, by = "gear"))
  expect_match(warnings, "'beam' could not be fitted: .* zero catch", all = FALSE)
  expect_output(print(x), "beam +failed")
  expect_equal(nobs(x$fleets$otter), sum(d$gear == "otter"))
  expect_length(as_sam(x$fleets$otter), 1)
  expect_error(as_sam(x), "These results lack 'beam'")
  expect_error(assess(x, identity), "These results lack 'beam'")
})
