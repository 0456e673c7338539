# The ICES rules for category 3, in each scenario. docs/advice.md has the equations.

answer <- function(spec, read) {
  indices <- read("indices")
  indices <- indices[!is.na(indices$index), ]
  length_by_year <- if (isTRUE(spec$lengths)) mean_lengths(read("lengths"), spec$lc)
  stock <- list(
    last_year = max(indices$year),
    f = length_by_year / or_else(spec$reference_length, 0.75 * spec$lc + 0.25 * spec$linf),
    catch = if (isTRUE(spec$catch)) dead_catch(read("catch"), or_else(spec$discard_survival, 0))
  )
  one_scenario <- function(name, form, rate) {
    rows <- indices[indices$form == form, ]
    index <- setNames(rows$index / (1 + rate)^(rows$year - spec$base_year), rows$year)
    found <- advise(index, stock, spec)
    values("", names(found), found, name)
  }
  rbind(
    do.call(rbind, Map(one_scenario, spec$scenarios, spec$forms, spec$rates)),
    values("", "mean_length", length_by_year, names(length_by_year))
  )
}

or_else <- function(value, default) if (is.null(value)) default else value

mean_over <- function(x, years) mean(x[as.character(years)], na.rm = TRUE)

# From the length class that holds Lc.
mean_lengths <- function(lengths, lc) {
  lengths <- lengths[lengths$numbers > 0, ]
  width <- min(diff(sort(unique(lengths$length))), lc)
  class_of <- function(x) floor(round(x / width, 8))
  caught <- lengths[class_of(lengths$length) >= class_of(lc), ]
  sapply(split(caught, caught$year), function(d) weighted.mean(d$length, d$numbers))
}

dead_catch <- function(table, survival) {
  dead <- if (survival > 0) table$landings + (1 - survival) * table$discards else table$catch
  setNames(dead, table$year)
}

advise <- function(index, stock, spec) {
  end <- stock$last_year
  last <- mean_over(index, end - seq_len(or_else(spec$index_years, 1)) + 1)
  loss <- if (is.null(spec$trigger_year)) min(index) else mean_over(index, spec$trigger_year)
  trigger <- or_else(spec$trigger, or_else(spec$trigger_multiplier, 1.4) * loss)
  b <- min(last / trigger, 1)
  if (spec$rule == "chr") {
    factors <- c(harvest_rate = or_else(spec$harvest_rate, target_rate(index, stock, spec)))
    start <- last / (1 - or_else(spec$discard_rate, 0) * or_else(spec$discard_survival, 0))
  } else {
    factors <- c(r = mean_over(index, end - 0:1) / mean_over(index, end - 2:4))
    if (spec$rule == "rfb") factors["f"] <- tail(stock$f, 1)
    start <- spec$previous
  }
  advice <- unconstrained <- start * prod(factors) * b * or_else(spec$multiplier, 0.5)
  if (spec$stability_clause && b == 1) advice <- median(c(advice, c(0.7, 1.2) * spec$previous))
  c(factors, b = b, trigger = trigger, unconstrained = unconstrained, advice = advice)
}

target_rate <- function(index, stock, spec) {
  span <- spec$harvest_years
  years <- if (is.null(span)) names(which(stock$f >= 1)) else as.character(seq(span[1], span[2]))
  rates <- stock$catch[years] / index[years]
  or_else(spec$harvest_multiplier, 1) * mean(rates[is.finite(rates)])
}
