# Getting the Python package. It is not on PyPI, where its name may be anyone's, so it is always
# installed from a folder or a git URL: by default the one that this R package came from.

oldest_python <- "3.11"

# Evaluated once, by R CMD INSTALL, whose working directory is the package's source.
clone <- if (file.exists("../privinfer/__init__.py")) normalizePath("..", winslash = "/")

#' Install the Python side
#'
#' Installs the Python package that does the fitting, in a folder of its own that every later R
#' session finds. Run it once after installing or updating this package. It needs Python 3.11 or
#' later on the machine and a connection to PyPI.
#'
#' With reticulate 1.41 or later it is seldom needed: the first fit fetches Python and the package
#' through `reticulate::py_require()`. A Python chosen with `RETICULATE_PYTHON` or
#' `reticulate::use_python()` takes precedence over both.
#'
#' @param source The git URL of privinfer's repository, or the path of a clone. By default, the
#'   commit or clone that this package was installed from.
#' @param python The path of the Python to build on. By default one is looked for.
#' @return The folder, invisibly. To uninstall, delete it.
#' @examples
#' \dontrun{
#' dp_install()
#' }
#' @export
dp_install <- function(source = NULL, python = NULL) {
  url <- if (is.null(source)) origin() else source_url(source)
  if (is.null(url)) {
    abort(
      "setup_error",
      "This copy of privinfer does not record where it came from. Give the git URL of its ",
      "repository, or the path of a clone: dp_install(source = \"...\")"
    )
  }
  message("Installing privinfer's Python side in ", own_folder(), ". This takes a minute or two.")
  scratch <- tempfile()
  on.exit(unlink(scratch, recursive = TRUE))
  if (!is.null(python) || !is_suitable(own_python())) {
    run_python(find_python(python), "-m", "venv", "--clear", own_folder())
  }
  pip <- function(...) run_python(own_python(), "-m", "pip", "--no-input", ...)
  # Built first, so that a bad source leaves a working installation as it was.
  pip("wheel", "--no-deps", "--wheel-dir", scratch, url)
  wheel <- list.files(scratch, "^privinfer-", full.names = TRUE)
  if (length(wheel) != 1) {
    abort("argument_error", "source holds another Python package. Give privinfer's repository.")
  }
  pip("install", wheel)
  # pip keeps what is installed if it has the same version number, as other commits do.
  pip("install", "--no-deps", "--force-reinstall", wheel)
  run_python(own_python(), "-c", "import privinfer")
  writeLines(this_build(), stamp())
  started <- isNamespaceLoaded("reticulate") && reticulate::py_available()
  message("Done.", if (started) " Restart R before the next fit.")
  invisible(own_folder())
}

# Tells reticulate where to find the Python package. Called before the first import.
choose_python <- function() {
  if (length(python_variables()) > 0) {
    return()
  }
  url <- origin()
  if (is_installed() && !reticulate::py_available() && !nzchar(Sys.getenv("RETICULATE_PYTHON"))) {
    # reticulate warns, before it acts, if the user has asked for another Python. Theirs stands.
    tryCatch(reticulate::use_python(own_python(), required = TRUE), warning = identity)
  } else if (!is.null(url) && is.function(py_require())) {
    py_require()(paste("privinfer @", url), python_version = paste0(">=", oldest_python))
  }
}

# The environment variables that are set and choose a Python. "managed" leaves it to py_require().
python_variables <- function() {
  values <- Sys.getenv(c("RETICULATE_PYTHON", "RETICULATE_PYTHON_ENV"))
  names(values)[!values %in% c("", "managed")]
}

# NULL before reticulate 1.41.
py_require <- function() {
  asNamespace("reticulate")$py_require
}

# Where this package came from, in pip's notation, or NULL. remotes, pak and renv record it.
origin <- function(fields = utils::packageDescription("privinfer"), folder = clone) {
  repository <- fields[["RemoteUrl"]]
  if (!is.null(fields[["RemoteRepo"]]) && !is.null(fields[["RemoteHost"]])) {
    host <- sub("^(https?://)?(api\\.)?([^/]+).*", "\\3", fields[["RemoteHost"]])
    repository <- paste("https:/", host, fields$RemoteUsername, fields$RemoteRepo, sep = "/")
  }
  if (identical(fields[["RemoteType"]], "local") && !is.null(repository)) {
    folder <- dirname(repository)
  } else if (!is.null(repository) && isTRUE(grepl("^[0-9a-f]{40,}$", fields[["RemoteSha"]]))) {
    return(paste0(git_url(repository), "@", fields[["RemoteSha"]]))
  }
  if (!is.null(folder) && is_clone(folder)) file_url(folder)
}

source_url <- function(source) {
  if (is_text(source) && is_clone(source)) {
    return(file_url(source))
  }
  if (is_text(source) && grepl("^([a-z+]+://|[^/@]+@[^/:]+:)", source)) {
    return(git_url(source))
  }
  abort(
    "argument_error",
    "source must be the git URL of privinfer's repository, or the path of a clone: the folder ",
    "that holds pyproject.toml. privinfer is not on PyPI, so its name will not do."
  )
}

is_text <- function(x) {
  is.character(x) && length(x) == 1 && !is.na(x)
}

is_clone <- function(folder) {
  all(file.exists(file.path(folder, c("pyproject.toml", "privinfer/__init__.py"))))
}

git_url <- function(url) {
  url <- sub("^([^/@]+@[^/:]+):/?", "ssh://\\1/", sub("^git\\+", "", url)) # git@host:path
  paste0("git+", if (grepl("://", url, fixed = TRUE)) url else file_url(url))
}

file_url <- function(path) {
  path <- enc2utf8(normalizePath(path, winslash = "/", mustWork = FALSE))
  path <- utils::URLencode(path, reserved = TRUE, repeated = TRUE)
  paste0("file:///", sub("^/", "", gsub("%3A", ":", gsub("%2F", "/", path))))
}

own_folder <- function() {
  file.path(tools::R_user_dir("privinfer", "data"), "python")
}

own_python <- function() {
  windows <- .Platform$OS.type == "windows"
  file.path(own_folder(), if (windows) "Scripts/python.exe" else "bin/python")
}

# The stamp names the build of this package that the folder serves, so that an update of the R
# side never runs on the old Python side.
stamp <- function() {
  file.path(own_folder(), "r-package.txt")
}

this_build <- function() {
  fields <- utils::packageDescription("privinfer")
  paste(fields$Version, c(fields[["RemoteSha"]], fields[["Built"]])[1], fields[["Packaged"]])
}

is_installed <- function() {
  all(file.exists(c(own_python(), stamp()))) && identical(readLines(stamp()), this_build())
}

find_python <- function(given) {
  if (!is.null(given) && !is_text(given)) {
    abort("argument_error", "python must be the path of a Python, such as \"/usr/bin/python3\".")
  }
  for (python in if (is.null(given)) python_candidates() else path.expand(given)) {
    if (is_suitable(python)) {
      return(python)
    }
  }
  abort(
    "setup_error",
    if (is.null(given)) "No Python was found that will do" else paste(given, "will not do"),
    ". privinfer needs Python ", oldest_python, " or later, with its shared library and venv ",
    "(on Debian or Ubuntu: apt install python3-dev python3-venv). Install it and run ",
    "dp_install() again, or update reticulate to 1.41 or later, which fetches Python itself."
  )
}

python_candidates <- function() {
  folders <- c(
    strsplit(Sys.getenv("PATH"), .Platform$path.sep, fixed = TRUE)[[1]],
    "/opt/homebrew/bin", "/usr/local/bin", # not on the PATH of a program started from the Dock
    Sys.glob(file.path(Sys.getenv("PYENV_ROOT", "~/.pyenv"), "versions/*/bin"))
  )
  pattern <- "^(python(3(\\.[0-9]+)?)?(\\.exe)?|py\\.exe)$"
  unique(unlist(lapply(folders, list.files, pattern, full.names = TRUE)))
}

# reticulate loads Python's shared library, which not every build has.
is_suitable <- function(python) {
  code <- paste0(
    "import ensurepip, glob, os, sys, sysconfig; v = sysconfig.get_config_var; ",
    "assert sys.version_info >= (", sub(".", ", ", oldest_python, fixed = TRUE), "); ",
    "assert os.name == 'nt' or v('PYTHONFRAMEWORK') or ",
    "glob.glob(glob.escape(v('LIBDIR')) + '/libpython%d.%d*.[sd][oy]*' % sys.version_info[:2])"
  )
  !inherits(tryCatch(run_python(python, "-c", code), error = identity), "error")
}

run_python <- function(python, ...) {
  log <- tempfile()
  on.exit(unlink(log))
  # -I: the user's PYTHONPATH and working directory must not stand in for what is installed.
  arguments <- shQuote(c("-I", ...))
  status <- with_variable(
    "LD_LIBRARY_PATH", library_path(), suppressWarnings(system2(python, arguments, log, log))
  )
  if (status != 0) {
    said <- if (file.exists(log)) utils::tail(readLines(log, warn = FALSE), 15)
    abort(
      "setup_error",
      "The installation failed. Check the source and the connection, then run dp_install() ",
      "again. Python said:\n", paste(said, collapse = "\n")
    )
  }
}

# R puts the system's libraries first, where any other Python of the same series would load the
# system's libpython. They are searched last anyway.
library_path <- function() {
  folders <- strsplit(Sys.getenv("LD_LIBRARY_PATH"), ":", fixed = TRUE)[[1]]
  paste(folders[!grepl("^(/usr)?/lib(64)?(/[^/]*-linux-[^/]*)?/?$", folders)], collapse = ":")
}

with_variable <- function(name, value, code) {
  set <- function(value) {
    if (is.na(value)) {
      Sys.unsetenv(name)
    } else {
      do.call(Sys.setenv, stats::setNames(list(value), name))
    }
  }
  before <- Sys.getenv(name, unset = NA)
  on.exit(set(before))
  set(value)
  code
}
