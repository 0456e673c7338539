# An R formula as one that the Python side can read.
#
# That side reads R's formulas and the common functions, and needs to see them: it moves I(year^2)
# with the year, and finds the catch and effort in log(kg / hours). The rest is evaluated here.
# A value for each record is sent as a column, and a constant is written into the formula.

term_operators <- c("+", "-", "*", "/", ":", "^", "%in%", "(")
# These take part in building the model, so they mean nothing when evaluated alone.
# R knows the special ones by their names, whatever else the user has called so.
special_functions <- c("s", "te", "ti", "t2", "offset")
term_functions <- c(special_functions, "poly", "bs", "ns", "periodic")
covariance_functions <- c("ar1", "ou", "us", "diag", "cs", "toep", "rr", "mat", "gau")
shared_functions <- c(
  "+", "-", "*", "/", "^", "(", ":", "%%", "%/%", "==", "!=", "<", "<=", ">", ">=", "&", "|", "!",
  "%in%", "~", "c", "seq", "cbind", "I", "abs", "sqrt", "exp", "log", "log10", "log2", "log1p",
  "sin", "cos", "tan", "sign", "round", "floor", "ceiling", "trunc", "pmin", "pmax", "ifelse",
  "if_else", "case_when", "is.na", "is.finite", "between", "coalesce", "cut", "findInterval",
  "factor", "as.factor", "relevel", "interaction", "paste", "paste0", "as.numeric", "as.integer",
  "as.character", "as.Date", "year", "quarter", "month", "day", "yday", "hour", "minute",
  "scale", "mean", "median", "sd", "min", "max", "sum", "quantile"
)
# R gives these every row of the data, but the Python side only the rows that it fits.
summary_functions <- c("scale", "mean", "median", "sd", "min", "max", "sum", "quantile")
calendar_roles <- c("year", "quarter", "month", "week")
longest_constant <- 100

# The state of one call's formulas: the data with the columns added so far, and for each variable
# the text that the user wrote.
new_scope <- function(data, roles, made_later, caller) {
  list2env(list(
    data = data, roles = roles, made_later = c(names(roles), made_later), caller = caller,
    env = caller, fits_every_row = TRUE, labels = character(), numbered = character()
  ))
}

translate_formula <- function(formula, scope) {
  scope$env <- environment(formula) %||% globalenv()
  right <- translate_terms(formula[[length(formula)]], scope)
  if (length(formula) == 2) {
    return(call("~", right))
  }
  scope$is_response <- TRUE
  on.exit(scope$is_response <- FALSE)
  call("~", translate_variable(formula[[2]], scope), right)
}

# Only in the main formula does a dot stand for the other columns. Elsewhere it is that formula.
without_dot <- function(formula, data) {
  if ("." %in% all.vars(formula)) stats::formula(stats::terms(formula, data = data)) else formula
}

translate_terms <- function(node, scope, is_group = FALSE) {
  name <- function_name(node, scope)
  if (name == "^") {
    return(call("^", translate_terms(node[[2]], scope), evaluate(node[[3]], scope)))
  }
  if (name %in% c("|", "||")) {
    return(call(name, translate_terms(node[[2]], scope), translate_terms(node[[3]], scope, TRUE)))
  }
  if (name %in% c(term_operators, covariance_functions)) {
    return(as.call(c(as.name(name), lapply(as.list(node)[-1], translate_terms, scope, is_group))))
  }
  if (is.numeric(node)) {
    return(node)
  }
  sent <- translate_variable(node, scope)
  if (is.name(sent)) sent <- as_fitted_by_r(sent, scope, is_group)
  scope$labels[label_key(sent, scope$roles)] <- expression_text(node)
  sent
}

translate_variable <- function(node, scope) {
  sent <- translate_value(node, scope)
  if (is.null(sent) || length(all.vars(sent)) == 0) {
    fail(
      "`", expression_text(node), "` must have one value for each of the ", nrow(scope$data),
      " rows of `data`."
    )
  }
  sent
}

# NULL for a value that is neither a column nor a plain constant, such as a list.
translate_value <- function(node, scope) {
  if (is.name(node)) {
    return(if (is_column(as.character(node), scope)) node else send(node, scope))
  }
  if (!is.call(node)) {
    return(node)
  }
  name <- function_name(node, scope)
  if (name %in% term_functions || is_shared(name, node, scope)) {
    arguments <- lapply(as.list(node)[-1], translate_value, scope)
    if (!any(vapply(arguments, is.null, TRUE))) {
      return(as.call(c(as.name(name), arguments)))
    }
    if (name %in% term_functions) {
      fail("An argument of `", expression_text(node), "` is neither a column nor a number.")
    }
  }
  send(node, scope)
}

# "" for a function of the user's own, even if it has the name of one of R's.
function_name <- function(node, scope) {
  if (!is.call(node)) {
    return("")
  }
  head <- node[[1]]
  if (is.call(head)) {
    return(if (identical(head[[1]], quote(`::`))) as.character(head[[3]]) else "")
  }
  found <- get0(as.character(head), scope$env, mode = "function")
  is_own <- !is.null(found) && !is.primitive(found) && !isNamespace(environment(found))
  if (is_own && !as.character(head) %in% special_functions) "" else as.character(head)
}

is_shared <- function(name, node, scope) {
  if (name %in% c("as.numeric", "as.integer")) {
    # Only R knows the numbers inside a factor, a date or a duration.
    value <- tryCatch(eval(node[[2]], scope$data, scope$env), error = function(error) NULL)
    return(!is.object(value))
  }
  if (name == "cut" && !scope$fits_every_row) {
    breaks <- match.call(cut.default, node)$breaks
    return(length(evaluate(breaks, scope)) > 1)
  }
  name %in% shared_functions && (scope$fits_every_row || !name %in% summary_functions)
}

# A name that R cannot find is left to the Python side, which makes month from a date, say.
is_column <- function(name, scope) {
  if (name %in% c(names(scope$data), scope$made_later, "pi", ".")) {
    return(TRUE)
  }
  found <- get0(name, scope$env)
  is.null(found) || is.function(found)
}

evaluate <- function(node, scope) {
  tryCatch(eval(node, scope$data, scope$env), error = function(error) {
    fail("`", expression_text(node), "` could not be evaluated: ", conditionMessage(error))
  })
}

# Evaluates `node` in R, and returns what stands for it in the formula.
send <- function(node, scope) {
  value <- evaluate(node, scope)
  if (inherits(value, "POSIXlt")) value <- as.POSIXct(value)
  if (!is.atomic(value) || is.null(value)) {
    return(NULL)
  }
  if (NROW(value) != nrow(scope$data)) {
    is_plain <- !is.object(value) && length(value) <= longest_constant
    return(if (is_plain) constant(value))
  }
  name <- gsub("`", "", expression_text(node), fixed = TRUE)
  if (function_name(node, scope) %in% c("$", "[[")) {
    last <- as.character(node[[3]])[1] # d$year is year, and must keep its role
    if (identical(value, scope$data[[last]] %||% value)) name <- last
  } else {
    check_computed(node, value, scope)
  }
  if (NCOL(value) == 1) {
    return(add_column(name, if (is.array(value)) as.vector(value) else value, scope))
  }
  parts <- paste0(name, colnames(value) %||% seq_len(ncol(value)))
  columns <- lapply(seq_along(parts), function(i) add_column(parts[i], value[, i], scope))
  call("(", Reduce(function(a, b) call("+", a, b), columns))
}

constant <- function(value) {
  value <- as.vector(if (is.integer(value)) as.double(value) else value)
  if (length(value) == 1) value else as.call(c(quote(c), as.list(value)))
}

add_column <- function(name, value, scope) {
  scope$data[[name]] <- if (inherits(value, "AsIs")) unclass(value) else value
  as.name(name)
}

# The Python side cannot see inside a function of the user's, so what it would check is checked
# here.
check_computed <- function(node, value, scope) {
  used <- intersect(all.vars(node), names(scope$data))
  text <- expression_text(node)
  if (isTRUE(scope$is_response) && is.call(node) && !is_proportional(node, value, used, scope)) {
    warn(
      "`", text, "` is taken as a catch or an effort, but it is not in proportion to ",
      listing(used, "or"), ". If it is a logarithm, write log() in the formula. The index of any ",
      "other transformation is not in proportion to the catch rate."
    )
  }
  if (length(used) > 1 && "year" %in% role_of(used, scope$roles) && !is.numeric(value)) {
    fail(
      "`", text, "` hides the year, so the index would miss its part of the trend. Write the ",
      "interaction itself, as in year:area."
    )
  }
}

is_proportional <- function(node, value, used, scope) {
  numbers <- Filter(function(name) is.numeric(scope$data[[name]]), used)
  doubles_with <- function(name) {
    data <- scope$data
    data[[name]] <- 2 * data[[name]]
    again <- try(suppressWarnings(eval(node, data, scope$env)), silent = TRUE)
    isTRUE(all.equal(again, 2 * value))
  }
  !is.numeric(value) || length(numbers) == 0 || any(vapply(numbers, doubles_with, TRUE))
}

# The role that a column has by `columns`, or else its name as the Python side matches it.
role_of <- function(names, roles) {
  role <- names(roles)[match(name_key(names), name_key(roles))]
  if (is.null(role)) name_key(names) else ifelse(is.na(role), name_key(names), role)
}

# Gives a column that is a term the levels that R would give it, or a date R's slope.
as_fitted_by_r <- function(node, scope, is_group) {
  name <- as.character(node)
  value <- scope$data[[name]]
  if (inherits(value, c("Date", "POSIXt")) && !is_group) {
    return(add_column(sprintf("as.numeric(%s)", name), as.numeric(value), scope))
  }
  role <- role_of(name, scope$roles)
  if (is.numeric(value) && role %in% c(calendar_roles, "vessel", "area", "metier", "trip")) {
    scope$numbered <- union(scope$numbered, name)
  }
  if (is.character(value)) scope$data[[name]] <- factor(value)
  if (!is.factor(value) || !role %in% calendar_roles) {
    return(node)
  }
  # The Python side reads these as numbers, so it has to be told of another reference level.
  levels <- suppressWarnings(as.numeric(levels(droplevels(value))))
  if (anyNA(levels) || levels[1] == min(levels)) {
    return(node)
  }
  call("relevel", node, ref = as.character(levels[1]))
}

# What a variable's text has in common with the Python side's label for it.
label_key <- function(node, roles) {
  names <- all.vars(node)
  names <- names[name_key(names) %in% name_key(roles)]
  renamed <- stats::setNames(lapply(role_of(names, roles), as.name), names)
  variable_key(expression_text(do.call(substitute, list(node, renamed))))
}

variable_key <- function(text) {
  tolower(gsub("as\\.(?=factor)|\\b(df|degree|order|ref) =|[\\s`'\"._]", "", text, perl = TRUE))
}
