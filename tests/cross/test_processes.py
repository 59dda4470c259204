"""What only a new R process can show."""

import re
import signal
import subprocess

import pytest

import pyelcic
from tests.support import ROOT, r_environment, rscript, run_r

pytestmark = pytest.mark.r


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


def test_what_the_manual_says_needs_python_does_and_nothing_else(tmp_path):
    alone = [
        *("summary(s)", "predict(s, respiratory, se.fit = TRUE)", "tidy(s)", "augment(s)"),
        *("anova(s)", "residuals(s)", "emmeans::emmeans(s, ~ treat)", "car::Anova(s)"),
        *(f"plot(s, '{kind}')" for kind in ("ranking", "grid", "importance", "weights")),
        *("plot(s, 'residuals')", "plot(s, 'curves')", "elcic_fit(s, 1)"),
    ]
    in_python = [
        *("plot(s, 'coefficients')", "elcic_report(s)", "elcic_refit(s)", "elcic_fit(s, 2)"),
        *("elcic_average(s)", "elcic_bootstrap(s, 2)", "dfbeta(s)", "update(s, keep = NULL)"),
    ]
    start = f"library(pyelcic); data(respiratory, package = 'geepack'); file <- '{tmp_path}/s.rds'"
    rscript(f"""{start}; saveRDS(file = file, elcic_gee(outcome ~ treat + age + sex, respiratory,
      list(center, id), visit, binomial, keep = c("treat", "age")))""")
    done = rscript(
        f"""{start}; s <- readRDS(file); pdf(NULL); {"; ".join(alone)}
        for (call in expression({", ".join(in_python)})) {{
          stopifnot(inherits(tryCatch(eval(call), error = identity), "pyelcic_python_error"))
        }}""",
        RETICULATE_PYTHON=str(tmp_path / "absent"),
    )
    assert "treatP" in done.stdout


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


def test_a_saved_selection_reads_value_labels_where_haven_is_not_loaded(tmp_path):
    rscript(f"""library(haven); cars$fast <- labelled(1 * (cars$speed > 15), c(no = 0, yes = 1))
      saveRDS(pyelcic::elcic_glm(dist ~ as_factor(fast), cars), "{tmp_path}/selection.rds")""")
    rscript(f"""library(pyelcic); s <- readRDS("{tmp_path}/selection.rds")
      means <- as.vector(tapply(cars$dist, cars$speed > 15, mean))
      stopifnot(all.equal(summary(emmeans::emmeans(s, ~fast))$emmean, means))""")
