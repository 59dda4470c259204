# The package's own Python environment. Nothing is installed into any other, unless it is named.

own_environment <- "r-pyelcic"

#' Create a Python environment for pyelcic
#'
#' Usually you need not call this. The R package carries its Python source, and reticulate 1.41 or
#' later fetches what that needs at the first selection. Otherwise that selection offers to run this
#' function, and a script can run it beforehand. The default environment is found automatically,
#' unless `RETICULATE_PYTHON` or [reticulate::use_python()] names another.
#'
#' @param source By default, only the dependencies are installed. To install the Python package too,
#'   give a directory with pyelcic's `pyproject.toml`, a wheel, or a git URL. A bare name is
#'   refused, because the name pyelcic on PyPI is not this project's.
#' @param envname The environment: a name under [reticulate::virtualenv_root()], or a path.
#' @param python The Python, 3.10 or later, from which to create it. By default, one on the `PATH`.
#' @return The environment's interpreter, invisibly.
#' @seealso [pyelcic-package] walks through a first analysis.
#' @examples
#' \dontrun{
#' install_pyelcic()
#' }
#' @export
install_pyelcic <- function(source = NULL, envname = "r-pyelcic", python = NULL) {
  wanted <- if (is.null(source)) installable() %||% abort_lost_source() else pip_requirement(source)
  interpreter <- environment_python(envname)
  folder <- dirname(dirname(interpreter))
  is_unfinished <- !dir.exists(folder)
  on.exit(if (is_unfinished) unlink(folder, recursive = TRUE))
  if (!meets(interpreter, NULL) || !run_python(interpreter, c("-m", "pip", "--version"), FALSE)) {
    # What a failed try left is cleared, but a folder that the user named may hold other things.
    clear <- if (envname == own_environment) "--clear"
    run_step(python %||% python_on_path(), c("-m", "venv", clear, folder))
  }
  if (!meets(interpreter, NULL)) {
    abort_python("pyelcic needs Python 3.10 or later, which ", python %||% interpreter, " is not.")
  }
  install <- c("-m", "pip", "install", "--quiet", "--disable-pip-version-check")
  run_step(interpreter, c(install, wanted))
  if (!identical(wanted, dependencies())) { # pip keeps a copy that has the same version number
    run_step(interpreter, c(install, "--force-reinstall", "--no-deps", wanted))
  }
  is_unfinished <- FALSE
  message(
    "pyelcic can now use ", interpreter, ".",
    if (envname != own_environment) " Set RETICULATE_PYTHON to that path to use it.",
    if (reticulate::py_available()) " Restart R, because Python is already running."
  )
  invisible(interpreter)
}

pip_requirement <- function(source) {
  if (is.character(source) && length(source) == 1L) {
    if (grepl("^git\\+|^(https?|file)://.*\\.(whl|tar\\.gz)$", source)) {
      return(source)
    }
    if (grepl("^(https?|ssh|file)://", source)) {
      return(paste0("git+", source))
    }
    if (file.exists(file.path(source, "pyproject.toml")) || utils::file_test("-f", source)) {
      return(normalizePath(source))
    }
  }
  abort_input("`source` must be a directory with pyproject.toml, a wheel, or a git URL.")
}

environment_python <- function(envname = own_environment) {
  is_path <- grepl("[/\\\\]", envname)
  root <- if (is_path) envname else file.path(reticulate::virtualenv_root(), envname)
  program <- if (.Platform$OS.type == "windows") "Scripts/python.exe" else "bin/python"
  file.path(path.expand(root), program)
}

# Each is tried, because python3 may be too old, or on Windows only a shortcut to the Store.
python_on_path <- function() {
  programs <- Sys.which(c("python3", "python", "py", paste0("python3.", 20:10)))
  Find(function(python) meets(python, NULL), unname(programs)) %||%
    abort_python("No Python 3.10 or later is on the PATH. Install one, or give it as `python`.")
}

run_step <- function(python, arguments) {
  if (!run_python(python, arguments)) {
    abort_python("This command failed: ", paste(c(python, arguments), collapse = " "))
  }
}

offer_own_environment <- function() {
  installable() %||% abort_lost_source()
  folder <- dirname(dirname(environment_python()))
  need <- paste0("pyelcic needs Python packages such as NumPy, and can put them in ", folder, ".")
  if (!interactive() || !isTRUE(utils::askYesNo(paste(need, "Download them now?"), FALSE))) {
    abort_python(need, " To let it, run pyelcic::install_pyelcic() once.")
  }
  install_pyelcic()
}
