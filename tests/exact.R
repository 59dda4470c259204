# jsonlite keeps 15 digits, so doubles travel to Python as marked text.
write_exact <- function(value, path) {
  exact <- function(x) {
    if (is.list(x)) return(lapply(x, exact))
    if (is.double(x)) x[] <- sprintf("#%.17g", x)
    x
  }
  jsonlite::write_json(exact(value), path, auto_unbox = TRUE, null = "null")
}
