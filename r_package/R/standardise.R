# A call shaped like glm()'s, as the sections of an analysis.

standardise <- function(formula, data, family = NULL, ..., weights, subset, offset,
                        na.action = "na.omit", # nolint: object_name_linter.
                        name = "fleet", output = NULL, report = !is.null(output),
                        r_check = "auto", quiet = getOption("fishpower.quiet", FALSE)) {
  call <- match.call()
  force(report)
  if (is.character(formula)) formula <- stats::as.formula(formula, env = parent.frame())
  if (!inherits(formula, "formula")) {
    fail("`formula` must be a formula, such as catch / effort ~ year + vessel.")
  }
  if (missing(data)) data <- variables_of(formula)
  if (is.data.frame(family) && !is.data.frame(data)) { # glm() has them in the other order
    given <- list(data = family, family = data)
    data <- given$data
    family <- given$family
  }
  if (!is.list(data)) fail("`data` must be a data frame.")
  data <- as.data.frame(data, optional = TRUE)
  formula <- without_dot(formula, data)
  sections <- sorted_arguments(c(list(family = as_in_glm(family)), list(...)))

  # As in glm(), these three are looked up in the data first.
  weights <- if (!missing(weights)) substitute(weights)
  offset <- if (!missing(offset)) substitute(offset)
  scope <- new_scope(data, unlist(sections$columns), names(sections$derive), parent.frame())
  chosen <- if (!missing(subset)) chosen_rows(substitute(subset), formula, scope)
  na_action <- checked_na_action(na.action, formula, chosen, scope)
  sections$model <- model_section(formula, sections$model, weights, scope)
  sections <- with_offset(with_other_formulas(sections, scope), offset, scope)
  if (!is.null(chosen)) sections <- with_subset(sections, chosen, scope)
  sections$scenarios <- sections$scenarios %||% list()

  finish <- function(results, fitted_file) {
    if (!quiet) note_factors(scope$numbered)
    fitted <- read_fitted(fitted_file)
    with_call(results, fitted, list(
      call = call, labels = scope$labels, na_action = na_action,
      row_names = attr(data, "row.names"), chosen = chosen
    ))
  }
  run_analysis(
    with_level_order(scope$data), c(list(name = name), sections),
    output %||% tempfile("fishpower-"), r_check,
    engine = "sparse", # which gives the same numbers as statsmodels, and starts sooner
    report, command = NULL, quiet, flat = c("model", "data"), finish
  )
}

variables_of <- function(formula) {
  values <- mget(all.vars(formula), environment(formula), ifnotfound = list(NULL), inherits = TRUE)
  values <- Filter(is.atomic, values)
  if (!any(lengths(values) > 1)) fail("Give the logbook as `data`.")
  values[lengths(values) == max(lengths(values))]
}

# To glm(), "Gamma" is Gamma() with its inverse link. In an analysis file it has the log link.
as_in_glm <- function(family) if (identical(family, "Gamma")) stats::Gamma() else family

data_keys <- c(
  "where", "by", "join", "blank_catch", "species", "species_column", "target", "record",
  "effort_per", "sum", "year_starts", "catch_unit", "effort_unit", "missing", "date_order",
  "decimal"
)
listed_model_keys <- c("family", "at", "area_weights", "knots")
# These steer the fitting function's own search or say what it stores, and leave the model as it is.
search_arguments <- c(
  "control", "start", "etastart", "mustart", "optimizer", "x", "y", "discrete", "nthreads",
  "verbose"
)

# A list is a section of the analysis. Any other argument is a key of [model], or of [data].
sorted_arguments <- function(arguments) {
  if (!all(nzchar(names(arguments)))) fail("Every argument after `family` needs a name.")
  arguments <- Filter(Negate(is.null), arguments)
  if (length(unused <- intersect(names(arguments), search_arguments))) {
    warn(listing(sprintf("`%s`", unused)), " had no effect, since fishpower has its own solvers.")
  }
  arguments <- arguments[!names(arguments) %in% unused]
  if (!is.null(arguments[["contrasts"]])) {
    fail("`contrasts` is not available. Leave it out: the index is the same with any contrasts.")
  }
  if (!is.null(arguments[["REML"]])) {
    arguments <- c(arguments, method = if (arguments[["REML"]]) "reml" else "ml")
    arguments[["REML"]] <- NULL
  }
  if (is.character(arguments[["columns"]])) arguments$columns <- as.list(arguments$columns)
  is_section <- vapply(arguments, is.list, TRUE) & !names(arguments) %in% listed_model_keys
  is_data <- names(arguments) %in% data_keys
  sections <- arguments[is_section & !is_data]
  sections$model <- c(sections[["model"]], arguments[!is_section & !is_data])
  if (any(is_data)) sections$data <- arguments[is_data]
  sections
}

model_section <- function(formula, model, weights, scope) {
  is_formula <- vapply(model, inherits, TRUE, "formula")
  main <- translate_formula(formula, scope)
  model[is_formula] <- lapply(model[is_formula], translate_formula, scope)
  scope$env <- scope$caller
  if (!is.null(weights)) model$weights <- weights_column(weights, scope)
  if (!is.null(model[["knots"]])) main <- with_periods(main, model[["knots"]])
  c(list(formula = main), model[names(model) != "knots"])
}

# Those of rival models and of named fleets can hold the user's functions too.
with_other_formulas <- function(sections, scope) {
  translated <- function(value) {
    if (inherits(value, "formula")) {
      translate_formula(value, scope)
    } else if (identical(class(value), "list") && !has_own_logbook(value)) {
      lapply(value, translated)
    } else {
      value
    }
  }
  others <- intersect(c("models", "fleets"), names(sections))
  replace(sections, others, lapply(sections[others], translated))
}

# As in update(), a rival model or a fleet keeps the offset.
with_offset <- function(sections, node, scope) {
  scope$env <- scope$caller
  if (is.null(evaluate(node, scope))) {
    return(sections)
  }
  offset <- call("offset", translate_variable(node, scope))
  catch <- response_columns(sections$model$formula)
  in_model <- function(model) {
    formula <- if ("formula" %in% names(model)) as_formula_call(model[["formula"]])
    if (is.null(formula) || !needs_offset(formula, offset, catch)) {
      return(model)
    }
    formula[[length(formula)]] <- call("+", formula[[length(formula)]], offset)
    replace(as.list(model), "formula", list(formula))
  }
  in_all <- function(x) {
    if ("model" %in% names(x)) x["model"] <- lapply(x["model"], in_model)
    if ("models" %in% names(x) && is.list(x$models)) x$models <- lapply(x$models, in_model)
    if ("fleets" %in% names(x)) x$fleets <- lapply(x$fleets, in_all)
    x
  }
  in_all(sections)
}

response_columns <- function(formula) if (length(formula) == 3) all.vars(formula[[2]])

# As in an analysis file, a formula can be text, and can lack its tilde.
as_formula_call <- function(formula) {
  if (is.character(formula)) {
    text <- formula
    formula <- tryCatch(str2lang(text), error = function(error) {
      fail("`offset` cannot be added to '", text, "', which is not an R formula. Correct it.")
    })
  }
  if (is.language(formula)) {
    if (identical(as.list(formula)[[1]], quote(`~`))) formula else call("~", formula)
  }
}

# Another response is a catch that needs it or a rate that does not, and only the user can say.
needs_offset <- function(formula, offset, catch) {
  if (setequal(response_columns(formula), catch)) {
    return(TRUE)
  }
  has_effort <- length(formula) == 2 || any(all.names(formula) %in% c("offset", all.vars(offset)))
  if (!has_effort) {
    fail(
      "`offset` may not apply to ", expression_text(formula), ", which has another response. ",
      "Leave out `offset`, and write offset() in each formula that needs it."
    )
  }
  FALSE
}

has_own_logbook <- function(fleet) is.list(fleet[["data"]]) && !is.null(fleet$data[["file"]])

weights_column <- function(node, scope) {
  value <- evaluate(node, scope)
  if (is.null(value) || (is.character(value) && length(value) == 1)) {
    return(value)
  }
  if (!is.numeric(value) || length(value) != nrow(scope$data)) {
    fail("`weights` must have a number for each of the ", nrow(scope$data), " rows of `data`.")
  }
  is_named <- is.name(node) && as.character(node) %in% names(scope$data)
  as.character(if (is_named) node else add_column("prior weights", value, scope))
}

# mgcv takes the ends of a cycle from `knots`, where a smooth here has a `period`.
with_periods <- function(formula, knots) {
  used <- character()
  visit <- function(node) {
    if (!is.call(node)) {
      return(node)
    }
    if (!as.character(node[[1]]) %in% c("s", "te", "ti")) {
      return(as.call(lapply(node, visit)))
    }
    variables <- as.character(node[-1][!nzchar(names(node)[-1] %||% "")])
    is_cyclic <- rep_len(eval(node$bs, baseenv()) %||% "", length(variables)) == "cc"
    cyclic <- intersect(variables[is_cyclic], names(knots)[lengths(knots) == 2])
    if (length(cyclic) == 1 && sum(is_cyclic) == 1) {
      node$period <- as.double(diff(knots[[cyclic]]))
      used <<- c(used, cyclic)
    }
    node
  }
  formula <- visit(formula)
  if (length(left <- setdiff(names(knots), used))) {
    fail(
      "`knots` can only give the two ends of a cyclic smooth, such as list(month = c(0.5, 12.5)). ",
      "Leave out ", listing(left), "."
    )
  }
  formula
}

chosen_rows <- function(node, formula, scope) {
  value <- evaluate(node, scope)
  if (is.null(value)) {
    return(NULL)
  }
  n <- nrow(scope$data)
  rows <- if (is.character(value)) match(value, rownames(scope$data)) else seq_len(n)[value]
  if (is.logical(value) && !length(value) %in% c(1, n)) {
    fail("`subset` must have a value for each of the ", n, " rows of `data`.")
  }
  if (anyDuplicated(rows[!is.na(rows)])) {
    fail("`subset` names a row twice. To repeat rows, give data[rows, ] as `data`.")
  }
  if (all(is.na(rows))) fail("`subset` leaves no rows of `data`.")
  catch <- if (length(formula) == 3) all.vars(formula[[2]])[1] else "catch"
  if (catch %in% all.vars(node)) {
    warn(
      "`subset` chooses records by ", catch, ", so the index and the totals miss any change in ",
      'the records that it leaves out. To keep zero catches, use family = "delta-gamma".'
    )
  }
  seq_len(n) %in% rows
}

# Every row is sent, so that a row's number in a message is its number in the user's data.
with_subset <- function(sections, chosen, scope) {
  add_column("in subset", chosen, scope)
  narrowed <- function(where) paste(c("`in subset`", sprintf("(%s)", where)), collapse = " & ")
  sections$data$where <- narrowed(sections$data[["where"]])
  # A fleet's own condition replaces the one that it would inherit.
  for (name in names(sections[["fleets"]])) {
    fleet <- sections$fleets[[name]]
    if (has_own_logbook(fleet)) {
      fail("`subset` cannot apply to the fleet ", name, ", which has its own data. Use `where`.")
    }
    if (!is.null(where <- fleet[["data"]][["where"]])) {
      sections$fleets[[name]]$data$where <- narrowed(if (!isFALSE(where)) where)
    }
  }
  sections
}

# Also notes whether R and the Python side would see the same rows.
checked_na_action <- function(action, formula, chosen, scope) {
  known <- list(na.omit = stats::na.omit, na.exclude = stats::na.exclude, na.fail = stats::na.fail)
  name <- action
  if (is.function(action)) name <- names(Filter(function(f) identical(f, action), known))
  one_of(name, names(known), "na.action")
  used <- Filter(is.atomic, scope$data[intersect(all.vars(formula), names(scope$data))])
  has_missing <- vapply(used, function(column) anyNA(column[chosen %||% TRUE]), TRUE)
  if (name == "na.fail" && any(has_missing)) {
    fail("`data` has missing values in ", listing(names(used)[has_missing]), ".")
  }
  scope$fits_every_row <- is.null(chosen) && !any(has_missing)
  name
}

# The Python side sorts the levels of a factor, unless it is an ordered one.
with_level_order <- function(data) {
  is_factor <- vapply(data, is.factor, TRUE)
  data[is_factor] <- lapply(data[is_factor], structure, class = c("ordered", "factor"))
  data
}

note_factors <- function(names) {
  if (length(names)) {
    inform(
      listing(names), ngettext(length(names), " was fitted as a factor", " were fitted as factors"),
      ". For the slope that glm() gives to numbers, write as.numeric(", names[length(names)], ")."
    )
  }
}

read_fitted <- function(path) {
  if (file.exists(path)) {
    header <- strsplit(readLines(path, 1), ",")[[1]]
    read_table(path, text = which(header %in% c("fleet", "file", "component")))
  }
}

with_call <- function(x, fitted, details) {
  attr(x, "details") <- details
  if (has_fleets(x)) {
    for (name in names(x[["fleets"]])) {
      own <- fitted[fitted$fleet == name, ]
      x[["fleets"]][[name]] <- with_call(x[["fleets"]][[name]], own, details)
    }
  } else {
    if (any(fitted$file != "data.rds")) { # a fleet with its own logbook
      own_rows <- list(row_names = seq_len(max(fitted$row)), na_action = "na.omit")
      attr(x, "details") <- utils::modifyList(details, own_rows)
    }
    attr(x, "fitted") <- fitted[setdiff(names(fitted), c("fleet", "file"))]
  }
  x
}
