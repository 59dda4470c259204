# Finding the Python package, and calling it. Nothing here runs when the R package loads.

protocol <- 5L
state <- new.env(parent = emptyenv())

#' Install the Python package that does the statistics
#'
#' Creates a Python virtual environment and installs pyelcic into it. The default environment is
#' found automatically, unless `RETICULATE_PYTHON` or [reticulate::use_python()] names another.
#'
#' @param source A directory with pyelcic's `pyproject.toml`, a wheel, or a git URL. A bare name is
#'   refused, because the name pyelcic on PyPI is not this project's.
#' @param envname The environment: a name under [reticulate::virtualenv_root()], or a path.
#' @param python The Python, 3.10 or later, from which to create it.
#' @return The environment's interpreter, invisibly.
#' @seealso [pyelcic-package] walks through a first analysis.
#' @examples
#' \dontrun{
#' install_pyelcic("path/to/clone")
#' }
#' @export
install_pyelcic <- function(source, envname = "r-pyelcic", python = Sys.which("python3")) {
  requirement <- pip_requirement(if (!missing(source)) source)
  interpreter <- environment_python(envname)
  if (!file.exists(interpreter)) {
    if (!nzchar(python)) {
      abort("No python3 is on the PATH. Install Python, or give `python`.", "pyelcic_python_error")
    }
    run_python(python, c("-m", "venv", dirname(dirname(interpreter))))
  }
  install <- c("-m", "pip", "install", "--quiet")
  run_python(interpreter, c(install, requirement))
  # pip keeps an installed copy that has the same version number.
  run_python(interpreter, c(install, "--force-reinstall", "--no-deps", requirement))
  message(
    "Installed pyelcic for ", interpreter, ".",
    if (envname != "r-pyelcic") " Set RETICULATE_PYTHON to that path to use it.",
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

environment_python <- function(envname) {
  is_path <- grepl("[/\\\\]", envname)
  root <- if (is_path) envname else file.path(reticulate::virtualenv_root(), envname)
  program <- if (.Platform$OS.type == "windows") "Scripts/python.exe" else "bin/python"
  file.path(path.expand(root), program)
}

run_python <- function(python, arguments) {
  # Under R's library path, a Python can load another Python's library, and lose its ssl module.
  variables <- if (.Platform$OS.type == "unix") "LD_LIBRARY_PATH=" else character()
  if (system2(python, shQuote(arguments), env = variables) != 0L) {
    command <- paste(python, paste(arguments, collapse = " "))
    abort(paste0("This command failed: ", command), "pyelcic_python_error")
  }
}

# reticulate ranks an activated environment, Poetry, Pipenv and ./.venv above a package's own
# preference. One of those is kept if it has pyelcic, and the user's explicit choice always is.
prefer_own_python <- function() {
  own <- environment_python("r-pyelcic")
  named <- Sys.getenv(c("RETICULATE_PYTHON", "RETICULATE_PYTHON_ENV"))
  managed <- tolower(Sys.getenv("RETICULATE_USE_MANAGED_VENV")) %in% c("true", "1", "yes")
  if (reticulate::py_available() || any(nzchar(named)) || managed || !file.exists(own)) {
    return(NULL)
  }
  reticulate::use_python(own, required = FALSE)
  found <- tryCatch(reticulate::py_discover_config("pyelcic"), error = function(error) NULL)
  is_explicit <- any(grepl("^use_python.* function|process|SESSION", found$forced))
  if (!is_explicit && is.null(found$required_module_path)) {
    reticulate::use_python(own, required = TRUE)
  }
}

bridge <- function() {
  if (is.null(state$bridge)) {
    prefer_own_python()
    module <- tryCatch(
      reticulate::import("pyelcic._bridge", convert = FALSE),
      error = function(error) {
        reason <- strsplit(conditionMessage(error), "\n", fixed = TRUE)[[1L]][1L]
        pass_on_interrupt(error)
        abort_python(paste0("could not be imported (", reason, ")"))
      }
    )
    if (reticulate::py_to_r(module$PROTOCOL) != protocol) {
      abort_python(paste0(
        "is version ", reticulate::py_to_r(module$`__version__`),
        ", which does not fit this R package, version ", utils::packageVersion("pyelcic")
      ))
    }
    state$bridge <- module
  }
  state$bridge
}

abort_python <- function(problem) {
  config <- if (reticulate::py_available()) reticulate::py_config()
  interpreter <- config$python %||%
    Sys.getenv("RETICULATE_PYTHON", "none that reticulate could start")
  own <- environment_python("r-pyelcic")
  # The folders are compared, since every environment's program is a link to the same one.
  is_own <- normalizePath(dirname(interpreter), mustWork = FALSE) ==
    normalizePath(dirname(own), mustWork = FALSE)
  install <- "install_pyelcic(\"<clone, wheel or git URL>\") from the source of this R package"
  advice <- if (is_own) {
    paste0("Run ", install, ", and restart R.")
  } else {
    paste0(
      "Install pyelcic for that interpreter with its pip. Or ",
      if (!file.exists(own)) paste0("run ", install, ", "), "restart R and, before Python starts, ",
      "run Sys.setenv(RETICULATE_PYTHON = \"", own, "\")."
    )
  }
  abort(
    paste0(
      "The Python package pyelcic ", problem, ". The interpreter in use is ", interpreter,
      if (length(config$forced)) paste0(", chosen by ", config$forced), ".\n", advice
    ),
    "pyelcic_python_error"
  )
}

# Ctrl-C reaches R as an error where Python was not yet, or no longer, inside a job.
pass_on_interrupt <- function(error) {
  if (grepl("KeyboardInterrupt", conditionMessage(error), fixed = TRUE)) {
    raise("Interrupted.", "interrupt")
  }
}

# Returns a function that sends requests to one Python job, and raises its conditions in R.
new_job <- function(callback = NULL) {
  job <- bridge()$Job(callback)
  warnings <- character()
  function(action, request) {
    request <- pack(request)
    reply <- withCallingHandlers(
      reticulate::py_to_r(job$run(action, request)),
      error = pass_on_interrupt
    )
    for (message in reply$warnings) {
      warnings <<- c(warnings, message)
      warn(message)
    }
    if (!is.null(reply$error)) {
      raise(reply$error, reply$kind)
    }
    list(value = unpack(reply$value), warnings = warnings)
  }
}

raise <- function(message, kind) {
  if (kind == "interrupt") {
    signalCondition(structure(list(), class = c("interrupt", "condition")))
    invokeRestart("abort")
  }
  classes <- list(
    input = "pyelcic_input_error",
    no_candidate = c("pyelcic_no_candidate_error", "pyelcic_input_error")
  )
  abort(message, classes[[kind]])
}
