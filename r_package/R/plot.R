# Figures in base graphics, drawn from the tables. The report has many more.

plot.fishpower <- function(x, which = "index", ...) {
  panels <- list(
    index = plot_index, effort = plot_effort, steps = plot_steps, residuals = plot_residuals
  )
  draw <- panels[[one_of(which, names(panels), "which")]]
  fleets <- fleets_of(x)
  saved <- set_panels(length(fleets))
  on.exit(graphics::par(saved))
  for (name in names(fleets)) draw(fleets[[name]], main = name, user = list(...))
  invisible(x)
}

# Returns the settings to restore. A single panel leaves the user's own layout alone.
set_panels <- function(n) {
  if (n < 2) {
    return(list())
  }
  graphics::par(mfrow = grDevices::n2mfrow(min(n, 9)), mar = c(4, 4, 2, 1))
}

needed_table <- function(x, name) {
  x[[name]] %||% fail(
    "These results have no `", name, "` table to plot. It needs a model with a year term",
    if (name %in% c("steps", "residuals")) ", and the diagnostics", "."
  )
}

# Okabe and Ito's colours, which readers with colour blindness can tell apart.
line_colours <- c("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")

# One line for each column of `values`. `user` holds arguments for plot(), which take precedence.
plot_lines <- function(years, values, ylab, main, user, under = function() NULL, also = NULL,
                       legend = TRUE) {
  limits <- range(0, values, also, finite = TRUE)
  # The top is kept free for the legend.
  limits[2] <- limits[2] + diff(limits) * (0.05 + 0.09 * legend * ceiling(ncol(values) / 2))
  frame <- list(
    x = range(years), y = limits, type = "n", xlab = "Year", ylab = ylab, main = main,
    xaxt = "n", bty = "l"
  )
  do.call(graphics::plot, utils::modifyList(frame, user))
  graphics::axis(1, unique(round(pretty(years))))
  under()
  style <- seq_len(ncol(values))
  colours <- rep_len(line_colours, ncol(values))
  graphics::matlines(years, values, type = "o", col = colours, lty = style, pch = 20, lwd = 1.5)
  if (legend) {
    graphics::legend(
      "topright", colnames(values),
      col = colours, lty = style, pch = 20, lwd = 1.5, bty = "n", cex = 0.85,
      ncol = min(2, ncol(values))
    )
  }
}

plot_index <- function(x, main, user) {
  index <- needed_table(x, "index")
  values <- cbind(
    "Standardised (95% CI)" = index$index, "Nominal" = index$nominal,
    "Corrected for fishing power" = if (!is.null(x[["power"]])) index$corrected
  )
  band <- function() {
    known <- is.finite(index$lower + index$upper)
    # A year without an estimate breaks the band.
    for (run in split(index[known, ], cumsum(!known)[known])) {
      graphics::polygon(
        c(run$year, rev(run$year)), c(run$lower, rev(run$upper)),
        col = "#CCE3F0", border = "#CCE3F0"
      )
    }
  }
  plot_lines(index$year, values, "Relative CPUE", main, user, band, also = index$upper)
}

plot_effort <- function(x, main, user) {
  effort <- needed_table(x, "effort")
  values <- cbind(Effective = effort$effective_effort, Nominal = effort$nominal_effort)
  plot_lines(effort$year, values, "Effort", main, user)
}

plot_steps <- function(x, main, user) {
  steps <- needed_table(x, "steps")
  values <- by_year(steps$year, steps$term, steps$index)
  plot_lines(as.numeric(rownames(values)), values, "Index as terms are added", main, user)
}

# Years down, and a column for each group in its order of appearance.
by_year <- function(year, group, value) {
  tapply(value, list(factor(year), factor(group, unique(group))), function(one) one[1])
}

plot_residuals <- function(x, main, user) {
  residuals <- needed_table(x, "residuals")
  part <- factor(residuals[["part"]] %||% rep("", nrow(residuals)))
  expected <- stats::ave(residuals$residual, part, FUN = function(r) {
    stats::qqnorm(r, plot.it = FALSE)$x
  })
  frame <- list(
    x = expected, y = residuals$residual, xlab = "Normal quantile", ylab = "Quantile residual",
    main = main, pch = 20, col = line_colours[part], bty = "l"
  )
  do.call(graphics::plot, utils::modifyList(frame, user))
  graphics::abline(0, 1)
  if (nlevels(part) > 1) {
    graphics::legend("topleft", levels(part), col = line_colours, pch = 20, bty = "n")
  }
}
