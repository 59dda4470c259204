"""What only a new R process can show."""

import re
import signal
import site
import subprocess
import sys
import venv

import pytest

import pyelcic
from tests.support import ROOT, r_environment, run_r

pytestmark = pytest.mark.r


def rscript(code, **variables):
    command = ["Rscript", "-e", code]
    done = subprocess.run(
        command, env=r_environment() | variables, capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0, done.stderr
    return done


def test_the_versions_of_the_two_packages_agree():
    assert f"Version: {pyelcic.__version__}\n" in (ROOT / "r_wrapper" / "DESCRIPTION").read_text()


def test_a_saved_selection_works_without_python_or_its_formulas_surroundings(tmp_path):
    expected = run_r(f"""
      make <- function(df, twice = function(x) 2 * x) {{
        formula <- dist ~ ns(twice(speed), df)
        pyelcic::elcic_glm(formula, cars, poisson, list(formula))
      }}
      saveRDS(make(3), "{tmp_path}/selection.rds")
      unname(fitted(glm(dist ~ ns(speed, 3), poisson, cars))[c(1, 30)])""")
    output = rscript(f"""library(pyelcic); s <- readRDS("{tmp_path}/selection.rds"); pdf(NULL)
      print(s); print(summary(s)); plot(s); stopifnot(!reticulate::py_available())
      new <- cars[c(1, 30), "speed", drop = FALSE]
      cat("\\n", sprintf("%.12f", predict(s, new, "response")))""").stdout
    assert "ELCIC selection: GLM, poisson" in output
    assert [float(word) for word in output.split()[-2:]] == pytest.approx(expected, rel=1e-7)


def test_loading_starts_no_python_and_working_imports_no_rpy2_and_prints_nothing():
    done = rscript("""library(pyelcic); cat(reticulate::py_available(), "")
      s <- elcic_glm(y ~ ., elcic_simulate('glm', 50000, seed = 0), poisson, n_jobs = 2)
      s <- elcic_compare(list(glm(dist ~ speed, data = cars)))
      cat(reticulate::py_eval("'rpy2' in __import__('sys').modules"))""")
    assert (done.stdout, done.stderr) == ("FALSE FALSE", "")


def test_progress_reaches_r():
    assert (
        "candidates"
        in rscript("s <- pyelcic::elcic_glm(dist ~ speed, cars, progress = TRUE)").stderr
    )


CAUGHT = "cat(tryCatch(pyelcic::elcic(1:3, 1), pyelcic_python_error = conditionMessage))"


def test_a_missing_python_package_names_the_interpreter_and_the_fix(tmp_path):
    venv.create(tmp_path / "empty", symlinks=True)
    python = str(tmp_path / "empty" / "bin" / "python")
    message = rscript(f'setwd("{tmp_path}"); {CAUGHT}', RETICULATE_PYTHON=python).stdout
    assert "could not be imported" in message
    assert f"The interpreter in use is {python}" in message
    assert "install_pyelcic(" in message


def test_a_projects_environment_without_pyelcic_does_not_hide_the_installed_one(tmp_path):
    for name in ("r-pyelcic", ".venv"):
        venv.create(tmp_path / name, symlinks=True)
        (tmp_path / name / "bin" / "pip").touch()  # reticulate looks for one
    (packages,) = (tmp_path / "r-pyelcic").glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text("\n".join([str(ROOT), *site.getsitepackages()]))
    start = f"""setwd("{tmp_path}"); Sys.setenv(WORKON_HOME = getwd())
      Sys.unsetenv(c("RETICULATE_PYTHON", "PYTHONPATH", "VIRTUAL_ENV"))
      """
    used = rscript(start + "x <- pyelcic::elcic(-1:2, 1); cat(reticulate::py_config()$python)")
    assert "r-pyelcic" in used.stdout

    chosen = "reticulate::use_python(file.path(getwd(), '.venv/bin/python'), required = TRUE); "
    message = rscript(start + chosen + CAUGHT).stdout
    assert "chosen by use_python" in message
    assert f'RETICULATE_PYTHON = "{tmp_path}/r-pyelcic' in message
    assert "install_pyelcic(" not in message


def test_a_mismatched_python_package_names_both_versions():
    change = "reticulate::py_run_string('import pyelcic._bridge as b; "
    change += "b.PROTOCOL += 1; b.__version__ = 9')"
    message = rscript(f"{change}; {CAUGHT}").stdout
    assert (
        f"is version 9, which does not fit this R package, version {pyelcic.__version__}" in message
    )
    assert sys.executable in message


INTERRUPTED = """
library(pyelcic)
d <- elcic_simulate("glm", 20000, beta = rep(0, 17), family = "gaussian", seed = 0)
cat(tryCatch(elcic_glm(y ~ ., d, progress = TRUE), interrupt = function(e) "interrupted\\n"))
cat(nrow(elcic_glm(y ~ x1, d)$table))
"""


def test_ctrl_c_stops_a_search_and_leaves_r_usable(tmp_path):
    (tmp_path / "script.R").write_text(INTERRUPTED)
    command = ["Rscript", str(tmp_path / "script.R")]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, env=r_environment(), text=True, **pipes) as process:
        try:
            # The bar's first step shows that the search has begun.
            assert any(re.search(r"\| [1-9]\d*/65536", line) for line in process.stderr)
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=30)[0] == "interrupted\n2"
        finally:
            process.kill()
