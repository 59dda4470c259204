# Plain values to and from Python. The Python package loads this file too.
#
# Numbers cross as the bytes of doubles with a shape: reticulate's converters fail on some versions
# of NumPy, and turn NA into valid values.

pack <- function(value) {
  if (is.null(value) || is.raw(value)) {
    return(value)
  }
  if (is.list(value)) {
    return(if (length(value)) lapply(value, pack) else list())
  }
  if (is.character(value)) {
    text <- enc2utf8(as.vector(value))
    return(if (length(text) == 1L) text else as.list(text))
  }
  if (!is.numeric(value) && !is.logical(value)) {
    abort_input("An option must be text, a number or a flag, not a ", class(value)[1L], ".")
  }
  pack_numbers(value)
}

pack_numbers <- function(value) {
  numbers <- as.double(value)
  numbers[is.na(numbers)] <- NaN
  if (length(value) == 1L && is.null(dim(value))) {
    return(if (is.logical(value) && !is.na(value)) as.vector(value) else numbers)
  }
  most <- 2^27 # writeBin() takes less than 2^31 bytes
  pieces <- list(numbers)
  if (length(numbers) > most) {
    pieces <- unname(split(numbers, (seq_along(numbers) - 1) %/% most))
  }
  list(
    .bytes = lapply(pieces, writeBin, con = raw()),
    .dim = as.list(as.double(dim(value) %||% length(value)))
  )
}

unpack <- function(value) {
  if (!is.list(value)) {
    return(value)
  }
  if (identical(names(value), ".object")) {
    return(value$.object)
  }
  if (!".bytes" %in% names(value)) {
    return(lapply(value, unpack))
  }
  shape <- unlist(value$.dim)
  numbers <- readBin(value$.bytes[[1L]], "double", prod(shape))
  if (length(shape) > 1L) array(numbers, shape) else numbers
}
