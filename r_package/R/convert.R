# The objects that assessment packages take.

as_FLIndices <- function(x, scenario = NULL) { # nolint: object_name_linter.
  s <- as_scenario(x, scenario)
  fleets <- tuning_fleets(s)
  if (!requireNamespace("FLCore", quietly = TRUE)) {
    fail("as_FLIndices() needs the package FLCore. See https://flr-project.org for how to get it.")
  }
  FLCore::FLIndices(Map(fl_index, fleets, names(fleets), paste("fishpower:", s$scenario)))
}

fl_index <- function(fleet, name, description) {
  is_biomass <- identical(colnames(fleet$index), "-1")
  quant <- function(values, ages = if (is_biomass) "all" else colnames(fleet$index)) {
    dimnames <- list(age = ages, year = rownames(fleet$index))
    FLCore::FLQuant(matrix(t(values), length(ages), dimnames = dimnames))
  }
  index <- if (is_biomass) {
    FLCore::FLIndexBiomass(quant(fleet$index))
  } else {
    FLCore::FLIndex(quant(fleet$index), catch.n = quant(fleet$numbers), type = "numbers")
  }
  index@name <- name
  index@desc <- description
  index@distribution <- "lognormal"
  index@index <- quant(fleet$index)
  index@index.var <- quant(fleet$se_log^2)
  index@effort <- quant(fleet$effort, "all")
  index@range[c("startf", "endf")] <- fleet$timing
  index
}

as_sam <- function(x, scenario = NULL, weight = "precision") {
  power <- c(precision = -2, variance = 2, none = NA)
  power <- power[[one_of(weight, names(power), "weight")]]
  lapply(tuning_fleets(as_scenario(x, scenario)), function(fleet) {
    weight <- if (!is.na(power)) fleet$se_log^power
    structure(fleet$index, time = fleet$timing, twofirst = c(1, 1), weight = weight)
  })
}

as_spict <- function(x, catch, scenario = NULL) {
  if (missing(catch)) {
    fail("as_spict() needs `catch`: the stock's catch, by all fleets, in each year.")
  }
  catch <- catch_table(catch)
  catch <- catch[!is.na(catch$catch), ]
  series <- lapply(biomass_series(x, scenario, "SPiCT"), function(one) one[!is.na(one$index), ])
  list(
    timeC = as.double(catch$year), obsC = catch$catch,
    timeI = unname(lapply(series, `[[`, "time")), obsI = unname(lapply(series, `[[`, "index")),
    # SPiCT estimates each index's standard deviation, and multiplies it by these factors.
    stdevfacI = unname(lapply(series, function(one) one$se_log / mean(one$se_log)))
  )
}

as_jabba <- function(x, catch = NULL, scenario = NULL) {
  series <- biomass_series(x, scenario, "JABBA")
  fished <- unlist(lapply(series, function(one) one$year[!is.na(one$index)]))
  years <- seq(min(fished), max(fished))
  if (!is.null(catch)) {
    catch <- catch_table(catch)
    years <- seq(min(years, catch$year), max(years, catch$year))
    if (length(lacking <- setdiff(years, catch$year[!is.na(catch$catch)]))) {
      fail("JABBA needs a catch in every year, and `catch` has none for ", listing(lacking), ".")
    }
  }
  wide <- function(column) {
    data.frame(Year = years, lapply(series, function(one) one[[column]][match(years, one$year)]))
  }
  c(
    if (!is.null(catch)) list(catch = data.frame(Year = years, Total = catch$catch)),
    list(cpue = wide("index"), se = wide("se_log"))
  )
}

as_ss3 <- function(x, scenario = NULL, fleet = NULL) {
  s <- as_scenario(x, scenario)
  series <- annual_series(s)
  details <- unname(attr(s, "fleets")[names(series)])
  fleet <- fleet %||% vapply(details, function(one) one$number %||% 1, 0)
  if (!is.null(names(fleet))) fleet <- fleet[names(series)]
  is_one_each <- length(fleet) == length(series) && !anyNA(fleet) && !anyDuplicated(fleet)
  if (!is.numeric(fleet) || !is_one_each) {
    fail("`fleet` must give the Stock Synthesis fleet number of ", listing(names(series)), ".")
  }
  rows <- Map(function(one, number) {
    one <- one[!is.na(one$index), ]
    # Months run from 1.0 at the start of the year.
    month <- round(pmin(1 + 12 * (one$time - one$year), 12.99), 4)
    data.frame(year = one$year, month = month, index = number, obs = one$index, se_log = one$se_log)
  }, series, fleet)
  do.call(rbind, unname(rows))
}

biomass_series <- function(x, scenario, model) {
  s <- as_scenario(x, scenario)
  if (any(vapply(attr(s, "fleets"), `[[`, TRUE, "is_count"))) {
    fail(
      model, " needs an index of biomass, and this one is the sum of the numbers at age. Name the ",
      "catch in weight, on the left of the formula or in `columns`."
    )
  }
  annual_series(s)
}

# From a data frame of year and catch, or a vector named by year.
catch_table <- function(catch) {
  if (is.numeric(catch) && !is.null(names(catch))) {
    catch <- data.frame(year = names(catch), catch = as.vector(catch))
  }
  if (is.data.frame(catch)) catch <- stats::setNames(as.data.frame(catch), tolower(names(catch)))
  if (is.data.frame(catch) && ncol(catch) == 2) names(catch)[names(catch) != "year"] <- "catch"
  if (!is.data.frame(catch) || is.null(catch[["year"]]) || !is.numeric(catch[["catch"]])) {
    fail("`catch` must be a data frame with year and catch, or numbers that are named by year.")
  }
  year <- suppressWarnings(as.numeric(as.character(catch[["year"]])))
  if (anyNA(year) || anyDuplicated(year)) fail("`catch` must have one row for each year.")
  if (any(catch[["catch"]] < 0, na.rm = TRUE)) {
    fail("`catch` has negative values. Use NA for a catch that is not known.")
  }
  data.frame(year = sort(year), catch = as.double(catch[["catch"]][order(year)]))
}
