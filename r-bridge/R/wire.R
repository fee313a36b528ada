# Arguments go to Python as JSON, and values come back as typed JSON nodes.

to_json <- function(arguments) {
  enc2utf8(json_value(arguments, "An argument"))
}

# Written here because jsonlite keeps only 15 digits, and turns Inf and NaN into text.
json_value <- function(x, name) {
  if (is.null(x)) {
    return("null")
  }
  if (is.list(x)) {
    return(json_list(x, name))
  }
  if (!is.atomic(x)) {
    abort("argument_error", name, " must hold numbers or text, not a ", class(x)[[1]], ".")
  }
  items <- json_scalars(x)
  if (length(x) == 1 && !inherits(x, "AsIs")) items else paste0("[", toString(items), "]")
}

json_list <- function(x, name) {
  keys <- names(x)
  if (is.null(keys)) {
    return(paste0("[", toString(vapply(x, json_value, "", name)), "]"))
  }
  items <- vapply(seq_along(x), function(i) json_value(x[[i]], keys[[i]]), "")
  paste0("{", paste(json_scalars(keys), items, sep = ":", collapse = ","), "}")
}

json_scalars <- function(x) {
  if (is.factor(x)) {
    x <- as.character(x)
  }
  x <- unclass(fixed_units(x))
  if (is.logical(x)) {
    text <- ifelse(x, "true", "false")
  } else if (is.numeric(x)) {
    text <- sub("Inf", "Infinity", sprintf("%.17g", as.double(x)), fixed = TRUE)
  } else {
    quote_text <- function(one) as.character(jsonlite::toJSON(one, auto_unbox = TRUE))
    text <- vapply(enc2utf8(as.character(x)), quote_text, "", USE.NAMES = FALSE)
  }
  # As null, NA would pass for an argument that was left out.
  text[is.na(x)] <- "NaN"
  text
}

from_wire <- function(node) {
  if (is.null(node)) {
    return(NULL)
  }
  value <- switch(node$type,
    double = {
      bytes <- jsonlite::base64_dec(node$values)
      numbers <- readBin(bytes, "double", length(bytes) / 8, endian = "little")
      replace(numbers, is.nan(numbers), NA)
    },
    list = lapply(node$values, from_wire),
    as.vector(unlist(replace(node$values, lengths(node$values) == 0, NA)), node$type)
  )
  attributes(value) <- lapply(node$attributes, from_wire)
  value
}
