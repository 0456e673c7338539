run_with <- function(command) fishpower_run("analysis.toml", command = command)

test_that("a missing, old or crashing command is reported as such", {
  expect_error(run_with("no-such-command"), "not found", class = "fishpower_install_error")
  old <- mock_command("echo 'error: unrecognized arguments: --events' >&2; exit 2")
  expect_error(run_with(old), "too old", class = "fishpower_install_error")
  crashing <- mock_command(
    "echo '{\"event\": \"start\", \"version\": \"0.0.1\"}'", "echo Traceback >&2; exit 1"
  )
  expect_warning(
    expect_error(run_with(crashing), "Traceback", class = "fishpower_internal_error"),
    "its Python side has version 0.0.1",
    class = "fishpower_version_warning"
  )
})

test_that("messages are reworded for R", {
  expect_equal(
    in_r_terms(
      'analysis.toml: [model] cluster is odd. Set zeros = "drop" under [model].',
      flat = "model"
    ),
    '`cluster` is odd. Set zeros = "drop".'
  )
  expect_equal(
    in_r_terms(
      'data.rds, row 3: set record = ["a", "b"] under [data]. See flagged.csv.',
      c(data.rds = "data")
    ),
    '`data`, row 3: set record = c("a", "b") in `data = list(...)`. See `$flagged`.'
  )
  expect_equal(
    in_r_terms("[power] needs [models.gam] formula and subset = false, for vessel '[x1]'."),
    "`power` needs `models$gam$formula` and subset = FALSE, for vessel '[x1]'."
  )
})

test_that("the keys of [data] are arguments of standardise()", {
  expect_equal(
    in_r_terms('Set where = "year > 4" under [data], or [data] by.', flat = c("model", "data")),
    'Set where = "year > 4", or `by`.'
  )
})

test_that("JSON is read with its escapes, nulls and empty containers", {
  text <- '{"a": [1.5e-3, null, true, {}], "b\\"": "\\\\n\\n\\u00e9 \u00f8,:]", "c": []}'
  expected <- list(a = list(0.0015, NULL, TRUE, setNames(list(), character())))
  expected <- c(expected, list('b"' = "\\n\n\u00e9 \u00f8,:]", c = list()))
  expect_identical(parse_json(text), expected)
})

test_that("settings keep every digit", {
  set.seed(1)
  x <- c(rnorm(200) * 10^sample(-20:20, 200, TRUE), 0.02, 1e5)
  expect_identical(as.numeric(exact_number(x)), x)
  expect_equal(tail(exact_number(x), 2), c("0.02", "100000"))
})

test_that("the demo does not replace a file that was edited", {
  needs_python()
  folder <- tempfile("a demo ")
  dir.create(folder)
  writeLines("mine", file.path(folder, "analysis.toml"))
  expect_error(fishpower_demo(folder), "already exists", class = "fishpower_input_error")
  expect_equal(readLines(file.path(folder, "analysis.toml")), "mine")
})
