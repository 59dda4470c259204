# The Python source that this package carries, and what that needs.

python_folder <- function() {
  system.file("python", package = "pyelcic")
}

# In the repository it is a link. Where git makes none, as is usual on Windows, it is a text file.
carries_source <- function() {
  dir.exists(file.path(python_folder(), "pyelcic"))
}

own_version <- function() {
  unname(getNamespaceVersion("pyelcic"))
}

dependencies <- function() {
  readLines(file.path(python_folder(), "requirements.txt"))
}

# What a Python must have.
requirements <- function() {
  c(dependencies(), if (!carries_source()) paste0("pyelcic==", own_version()))
}

# The same as an installer takes it, or NULL if the source is lost. The name pyelcic alone would
# fetch another project from PyPI.
installable <- function() {
  if (carries_source()) {
    return(dependencies())
  }
  origin <- utils::packageDescription("pyelcic")
  if (!is.null(origin$RemoteUrl) && !is.null(origin$RemoteSha)) {
    paste0("git+", as_url(origin$RemoteUrl), "@", origin$RemoteSha)
  }
}

# git also takes a path, and user@host:path.
as_url <- function(remote) {
  if (grepl("://", remote, fixed = TRUE)) {
    return(remote)
  }
  if (grepl("^[^/\\\\]{2,}:", remote)) {
    return(paste0("ssh://", sub(":/?", "/", remote)))
  }
  paste0("file:///", utils::URLencode(sub("^/", "", chartr("\\", "/", remote))))
}

abort_lost_source <- function() {
  abort_python(
    "This copy of the R package lacks its Python source, because git made a text file of a link. ",
    "Run pyelcic::install_pyelcic(\"<folder>\"), with the folder of the clone that it came from, ",
    "which holds pyproject.toml."
  )
}

has_py_require <- function() {
  "py_require" %in% getNamespaceExports("reticulate")
}

# Current reticulate builds an environment from what packages declare, when Python first starts.
.onLoad <- function(libname, pkgname) {
  if (has_py_require() && length(needed <- installable())) {
    py_require <- getExportedValue("reticulate", "py_require")
    bare <- function(packages) sub("[^[:alnum:]_.-].*", "", packages)
    # Once it runs, it refuses the whole list if that repeats a package, as NumPy would.
    known <- if (reticulate::py_available()) bare(py_require()$packages)
    py_require(needed[!bare(needed) %in% known], python_version = ">=3.10")
  }
}

# With no `needed` packages, whether the interpreter runs and is new enough.
meets <- function(python, needed = requirements()) {
  script <- file.path(python_folder(), "pyelcic_start.py")
  isTRUE(file.exists(as.character(python))) && run_python(python, c(script, needed), FALSE)
}

# Whether it succeeded. Its `output` is as for system2().
run_python <- function(python, arguments, output = "") {
  # Under R's library path, a Python can load another Python's library, and lose its ssl module.
  variables <- if (.Platform$OS.type == "unix") "LD_LIBRARY_PATH=" else character()
  suppressWarnings(system2(python, shQuote(arguments), output, output, env = variables)) == 0L
}
