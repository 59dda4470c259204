# Plain values to and from Python. The Python package loads this file too.
#
# Numbers cross as the bytes of doubles with a shape: reticulate's converters fail on some versions
# of NumPy, and turn NA into valid values.

pack <- function(value) {
  if (is.null(value) || is.raw(value)) {
    return(value)
  }
  if (is.list(value)) {
    return(if (length(value)) renamed(lapply(value, pack), as_utf8) else list())
  }
  if (is.character(value)) {
    text <- as_utf8(as.vector(value))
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
    return(if (is.character(value)) as_native(value) else value)
  }
  if (identical(names(value), ".object")) {
    return(value$.object)
  }
  if (!".bytes" %in% names(value)) {
    return(renamed(lapply(value, unpack), as_native))
  }
  shape <- unlist(value$.dim)
  numbers <- readBin(value$.bytes[[1L]], "double", prod(shape))
  if (length(shape) > 1L) array(numbers, shape) else numbers
}

renamed <- function(values, convert) {
  if (is.null(names(values))) values else stats::setNames(values, convert(names(values)))
}

# The C locale has no encoding, so its text is taken for UTF-8. Bytes that mean nothing in their
# encoding, as from a Latin-1 file that was read as UTF-8, are shown as R shows them: <fc>.
as_utf8 <- function(text) {
  is_unmarked <- Encoding(text) == "bytes" | (Encoding(text) == "unknown" & is_c_locale())
  text[!is_unmarked] <- enc2utf8(text[!is_unmarked])
  iconv(text, "UTF-8", "UTF-8", sub = "byte")
}

as_native <- function(text) {
  if (is_c_locale()) `Encoding<-`(text, "unknown") else text
}

is_c_locale <- function() {
  Sys.getlocale("LC_CTYPE") %in% c("C", "POSIX")
}
