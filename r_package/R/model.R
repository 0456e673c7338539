# What R's modelling functions offer. With several fleets, most give a list with one for each.

for_each_fleet <- function(x, method, ...) {
  if (has_fleets(x)) lapply(x[["fleets"]], method, ...) else method(x, ...)
}

fit_of <- function(x) {
  attr(x, "run")$fit %||% fail("These results have no model of CPUE.")
}

coef.fishpower <- function(object, ...) {
  for_each_fleet(object, function(x) {
    table <- coefficient_table(x)
    stats::setNames(table[, "Estimate"], rownames(table))
  })
}

coefficient_table <- function(x) {
  fit_of(x)
  table <- x[["coefficients"]]
  names <- coefficient_names(table, attr(x, "details")$labels)
  if (length(unique(table[["part"]])) > 1) names <- paste0(table$part, "_", names)
  matrix(
    as.double(c(table$estimate, table$se)),
    ncol = 2, dimnames = list(names, c("Estimate", "Std. Error"))
  )
}

# As R names them: year2012:areaB, from the term year:area and the level 2012:B. `labels` has the
# user's own text for each variable, since the tables call a column by its role.
coefficient_names <- function(table, labels) {
  has_levels <- stats::setNames(nzchar(table$level), table$term)
  table$level <- gsub("(^|:)(true|false)(?=:|$)", "\\1\\U\\2", table$level, perl = TRUE)
  name <- function(variables, level) {
    levels <- if (length(variables) == 1) level else strsplit(level, ":", fixed = TRUE)[[1]]
    takes_level <- has_levels[variables]
    takes_level[is.na(takes_level)] <- length(levels) > sum(takes_level, na.rm = TRUE)
    own <- labels[variable_key(variables)]
    variables <- if (is.null(own)) variables else ifelse(is.na(own), variables, own)
    if (length(variables) > 1 && sum(takes_level) == length(levels)) {
      variables[takes_level] <- paste0(variables[takes_level], levels)
      level <- ""
    }
    paste0(paste(variables, collapse = ":"), level)
  }
  variables <- sapply(unique(table$term), variables_in, simplify = FALSE)
  as.character(Map(name, variables[table$term], table$level))
}

variables_in <- function(term) {
  split <- function(node) {
    is_crossed <- is.call(node) && identical(node[[1]], quote(`:`))
    if (is_crossed) c(split(node[[2]]), split(node[[3]])) else expression_text(node)
  }
  if (!grepl(":", term, fixed = TRUE)) {
    return(term)
  }
  tryCatch(split(str2lang(term)), error = function(error) term)
}

# The fleets are independent, so their log-likelihoods add up.
logLik.fishpower <- function(object, ...) {
  fits <- lapply(fleets_of(object), fit_of)
  total <- function(name) sum(vapply(fits, function(fit) fit[[name]] %||% NA_real_, 0))
  structure(total("loglik"), df = total("parameters"), nobs = total("n"), class = "logLik")
}

nobs.fishpower <- function(object, ...) attr(logLik.fishpower(object), "nobs")

getCall.fishpower <- function(x, ...) attr(x, "details")$call

fitted.fishpower <- function(object, component = NULL, ...) {
  for_each_fleet(object, by_record, "fitted", component)
}

residuals.fishpower <- function(object, type = NULL, component = NULL, ...) {
  for_each_fleet(object, function(x) {
    # The product of a delta model's components has no deviance of its own.
    has_deviance <- !all(is.na(records_of(x, component)$deviance))
    type <- type %||% if (has_deviance) "deviance" else "response"
    one_of(type, c("deviance", "pearson", "response", "quantile"), "type")
    values <- by_record(x, type, component)
    if (all(is.na(values))) {
      fail(
        "This model has ", type, " residuals only for each of its components. Give `component` as ",
        listing(sprintf('"%s"', components_of(x)), "or"), "."
      )
    }
    values
  })
}

components_of <- function(x) setdiff(attr(x, "fitted")$component, "")

records_of <- function(x, component) {
  records <- attr(x, "fitted")
  if (is.null(records)) {
    fail("Fitted values and residuals are kept only by standardise(), and need a model of CPUE.")
  }
  if (!is.null(component)) {
    if (length(components_of(x)) == 0) fail("This model has one component. Leave out `component`.")
    one_of(component, components_of(x), "component")
  }
  records <- records[records$component == (component %||% ""), ]
  records$response <- records$observed - records$fitted
  records
}

# In the order of the data, and named by its rows.
by_record <- function(x, column, component) {
  records <- records_of(x, component)
  details <- attr(x, "details")
  rows <- if (details$na_action == "na.exclude") {
    seq_along(details$row_names)[details$chosen %||% TRUE]
  } else {
    sort(records$row)
  }
  stats::setNames(as.double(records[[column]][match(rows, records$row)]), details$row_names[rows])
}

as.data.frame.fishpower <- function(x,
                                    row.names = NULL, # nolint: object_name_linter.
                                    optional = FALSE, ..., table = NULL) {
  tables <- table_names(x)
  table <- table %||% intersect(c("indices", "index"), tables)[1]
  x[[one_of(table, tables, "table")]]
}

table_names <- function(x) names(Filter(is.data.frame, unclass(x)))
