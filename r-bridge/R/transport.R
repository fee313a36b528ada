# The two ways to reach Python. A transport is a function(request, buffers) that returns the reply
# as JSON text; privinfer/r/_protocol.py describes the messages.

protocol_version <- 1L

session <- new.env(parent = emptyenv())

transport <- function() {
  # Set by privinfer.r when Python is the host.
  hosted <- getOption("privinfer.transport")
  if (is.function(hosted)) {
    return(hosted)
  }
  if (is.null(session$reticulate)) {
    session$reticulate <- reticulate_transport()
  }
  session$reticulate
}

reticulate_transport <- function() {
  if (!requireNamespace("reticulate", quietly = TRUE)) {
    abort(
      "setup_error",
      "privinfer reaches Python through reticulate. Run install.packages(\"reticulate\"), ",
      "or run your script with: python -m privinfer.r analysis.R"
    )
  }
  module <- tryCatch(reticulate::import("privinfer.r._protocol"), error = function(e) {
    abort(
      "setup_error",
      "R could not load the Python package privinfer. In a clone of its repository, run\n",
      "  python3 -m venv .venv && .venv/bin/pip install .\n",
      "then restart R and, before the first fit, run\n",
      "  Sys.setenv(RETICULATE_PYTHON = \"<the clone>/.venv/bin/python\")\n",
      "reticulate said: ", trimws(conditionMessage(e))
    )
  })
  module$handle
}

#' Is the Python side ready?
#'
#' Starts Python if need be, and says whether its privinfer package answers. When it does not, any
#' fit raises an error that says what to run.
#'
#' @return `TRUE` or `FALSE`.
#' @examples
#' dp_available()
#' @export
dp_available <- function() {
  tryCatch(python("ping"), privinfer_setup_error = function(e) FALSE)
}

# Runs one operation in Python, raises its warnings and its error here, and returns its value.
python <- function(operation, arguments = list(), columns = list()) {
  request <- to_json(list(
    version = protocol_version,
    operation = operation,
    arguments = arguments,
    columns = lapply(columns, `[[`, "type")
  ))
  buffers <- unlist(lapply(unname(columns), `[`, c("values", "labels")), FALSE, FALSE)
  receive(transport()(charToRaw(request), as.list(buffers)))
}

receive <- function(reply) {
  reply <- jsonlite::parse_json(reply)
  if (!is.null(reply$error)) {
    abort(unlist(reply$error$class), reply$error$message)
  }
  value <- from_wire(reply$value)
  for (problem in reply$warnings) {
    # A handler that exits would otherwise lose a fit that has been paid for.
    warn(unlist(problem$class), problem$message, result = value)
  }
  value
}

# Conditions carry no call: under do.call() a call holds the data.
abort <- function(class, ...) {
  stop(errorCondition(paste0(...), class = paste0("privinfer_", c(class, "error"))))
}

warn <- function(class, ..., result = NULL) {
  class <- paste0("privinfer_", c(class, "warning"))
  warning(warningCondition(paste0(...), result = result, class = class))
}
