in_new_home <- function(code) {
  with_variables(c(R_USER_DATA_DIR = tempfile("data "), FISHPOWER = ""), code)
}

test_that("the package carries the Python code of its own version", {
  skip_if_not(has_bundled_code(), "installed without symbolic links")
  source <- file.path(python_code()$requirement, "fishpower_bridge", "__init__.py")
  expect_true(sprintf('__version__ = "%s"', packageVersion("fishpower")) %in% readLines(source))
})

test_that("without that code, the recorded commit says where it is", {
  github <- list(RemoteType = "github", RemoteUsername = "u", RemoteRepo = "r", RemoteSha = "abc")
  expect_equal(remote_requirement(github), "https://github.com/u/r/archive/abc.zip")
  git <- function(url) remote_requirement(list(RemoteUrl = url, RemoteSha = "abc"))
  expect_equal(git("https://example.org/r.git"), "git+https://example.org/r.git@abc")
  expect_equal(git("git@example.org:u/r.git"), "git+ssh://git@example.org/u/r.git@abc")
  expect_equal(git("C:\\code\\r"), "git+file:///C:/code/r@abc")
  expect_error(remote_requirement(list()), "Give `source`", class = "fishpower_install_error")
})

test_that("nothing is installed without a yes, and a failure leaves what was there", {
  skip_if(interactive())
  python <- mock_command('case "$*" in *venv\\ /*) exit 1;; *) echo 3.12.1; echo "$0";; esac')
  in_new_home({
    capture.output(suppressMessages(
      expect_error(install_fishpower(python, source = ".", ask = TRUE), "Nothing was installed")
    ))
    expect_false(dir.exists(home()))
    dir.create(dirname(own_python()), recursive = TRUE)
    file.create(own_python())
    suppressMessages(expect_error(install_fishpower(python, source = "."), "installation failed"))
    expect_equal(locate_command()[1], own_python())
    with_variables(c(FISHPOWER = python), expect_equal(locate_command(), python))
    expect_message(remove_fishpower(), "Removed")
    expect_false(dir.exists(home()))
  })
})

test_that("a Python that is too old is not used", {
  old <- mock_command("echo 3.9.18", 'echo "$0"')
  expect_error(find_python(old), "not a 64-bit Python 3.11", class = "fishpower_install_error")
})
