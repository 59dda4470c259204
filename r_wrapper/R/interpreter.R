# Which Python runs, and how the carried source gets into it. docs/r.md gives the order.

# The environment variables that make reticulate start the right Python.
python_choice <- function() {
  named <- Sys.getenv(c("RETICULATE_PYTHON", "RETICULATE_PYTHON_ENV"))
  managed <- tolower(Sys.getenv("RETICULATE_USE_MANAGED_VENV"))
  if (reticulate::py_available() || any(nzchar(named)) || managed %in% c("true", "1", "yes")) {
    return(NULL)
  }
  may_manage <- !managed %in% c("false", "0", "no") && can_declare()
  found <- discovered_python(on_path = !may_manage)
  if (any(grepl("^use_python.* function|process|SESSION", found$forced))) {
    return(NULL)
  }
  of_project <- if (length(setdiff(found$forced, c("PATH", "Windows Registry")))) found$python
  can_manage <- may_manage && is.null(of_project)
  python <- Find(meets, unique(c(of_project, environment_python(), if (!can_manage) found$python)))
  if (is.null(python) && can_manage) {
    return(c(RETICULATE_USE_MANAGED_VENV = "yes"))
  }
  c(RETICULATE_PYTHON = python %||% offer_own_environment())
}

# An environment r-reticulate outranks what py_require() has declared.
can_declare <- function() {
  has_py_require() && !is.null(installable()) && !file.exists(environment_python("r-reticulate"))
}

# What reticulate would start, if it could download nothing. Its warnings take any pyproject.toml
# for Poetry's.
discovered_python <- function(on_path) {
  offline <- c(RETICULATE_USE_MANAGED_VENV = "no", RETICULATE_MINICONDA_ENABLED = "FALSE")
  if (!on_path && !nzchar(Sys.getenv("RETICULATE_PYTHON_FALLBACK"))) {
    offline["RETICULATE_PYTHON_FALLBACK"] <- tempfile() # it stops there, before it tries the PATH
  }
  found <- with_variables(offline, try(
    suppressWarnings(reticulate::py_discover_config("pyelcic")),
    silent = TRUE
  ))
  if (is.list(found)) found
}

with_variables <- function(values, code) {
  if (length(values)) {
    old <- Sys.getenv(names(values), NA, names = TRUE)
    on.exit({
      Sys.unsetenv(names(old))
      if (any(!is.na(old))) do.call(Sys.setenv, as.list(old[!is.na(old)]))
    })
    do.call(Sys.setenv, as.list(values))
  }
  code
}

import_bridge <- function() {
  choice <- python_choice()
  path <- starting("Python could not be started", {
    with_variables(choice, reticulate::import("sys", convert = FALSE))$path
  })
  # It stays there, because workers import the source anew.
  if (!python_folder() %in% reticulate::py_to_r(path)) {
    path$insert(0L, python_folder())
  }
  start <- reticulate::import("pyelcic_start")
  if (length(unmet <- unlist(do.call(start$unmet, as.list(requirements()))))) {
    abort_unmet(unmet)
  }
  start$forget_other_versions(own_version())
  module <- starting("The Python package pyelcic could not be imported", {
    reticulate::import("pyelcic._bridge", convert = FALSE)
  })
  if (reticulate::py_to_r(module$PROTOCOL) != protocol) {
    abort_interpreter(paste0(
      "The Python package pyelcic in ", dirname(reticulate::py_to_r(module$`__file__`)),
      " does not fit this R package. Install both from one source"
    ))
  }
  module
}

starting <- function(problem, code) {
  tryCatch(code, error = function(error) {
    pass_on_interrupt(error)
    abort_interpreter(paste0(problem, " (", sub("\n.*", "", conditionMessage(error)), ")"))
  })
}

abort_unmet <- function(unmet) {
  if (any(startsWith(unmet, "python>"))) {
    abort_interpreter("pyelcic needs Python 3.10 or later")
  }
  wanted <- if (carries_source()) unmet else installable() %||% abort_lost_source()
  quoted <- paste0("\"", wanted, "\"", collapse = " ")
  command <- paste(reticulate::py_config()$python, "-m pip install", quoted)
  abort_interpreter(
    paste("This Python lacks", toString(unmet)),
    paste0("To add that, run this in a terminal, and restart R:\n  ", command)
  )
}

abort_interpreter <- function(problem, remedy = NULL) {
  config <- if (reticulate::py_available()) reticulate::py_config()
  own <- environment_python()
  abort_python(
    problem, ".",
    if (length(config)) paste0(" The interpreter in use is ", config$python),
    if (length(config$forced)) paste0(", chosen by ", config$forced), if (length(config)) ".",
    "\n", remedy, if (length(remedy)) "\n",
    "To use pyelcic's own environment, ", if (!meets(own)) "run pyelcic::install_pyelcic(), ",
    "restart R and, before Python starts, run Sys.setenv(RETICULATE_PYTHON = \"", own, "\")."
  )
}

abort_python <- function(...) {
  abort(paste0(...), "pyelcic_python_error")
}
