"""Which Python and which source R uses. `make install-check` covers what needs downloads."""

import re
import shutil
import site
import sys
import venv
from pathlib import Path

import pytest

import pyelcic
from tests.support import ROOT, r_environment, rscript

pytestmark = pytest.mark.r

CAUGHT = "cat(tryCatch(pyelcic::elcic(-1:2, 1), pyelcic_python_error = conditionMessage))"
USED = "x <- pyelcic::elcic(-1:2, 1); cat(reticulate::py_config()$python)"


def environment(folder, has_dependencies):
    venv.create(folder, symlinks=True)
    (folder / "bin" / "pip").touch()  # reticulate looks for one
    packages = next(folder.glob("lib/*/site-packages"))
    if has_dependencies:
        (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    return str(folder / "bin" / "python"), packages


def unnamed(home):
    """R code after which no Python is named, and environments are looked for in `home`."""
    return f"""setwd("{home}"); Sys.setenv(WORKON_HOME = getwd())
      Sys.unsetenv(c("RETICULATE_PYTHON", "PYTHONPATH", "VIRTUAL_ENV"))
      """


def test_both_packages_list_the_same_dependencies():
    listed = (ROOT / "r_wrapper" / "inst" / "python" / "requirements.txt").read_text().split()
    declared = (ROOT / "pyproject.toml").read_text().split("\ndependencies = ")[1].split("]")[0]
    assert listed == re.findall('"(.*)"', declared)


@pytest.mark.parametrize("before", ["", "reticulate::py_run_string('import pyelcic');"])
def test_a_named_python_runs_our_source_and_not_its_own_version_also_in_workers(tmp_path, before):
    python, packages = environment(tmp_path / "theirs", True)
    (packages / "pyelcic").mkdir()
    (packages / "pyelcic" / "__init__.py").write_text("__version__ = '0.0.1'")
    done = rscript(
        f"""setwd("{tmp_path}"); library(pyelcic); {before}
        s <- elcic_glm(y ~ ., elcic_simulate("glm", 300, seed = 0), poisson)
        b <- elcic_bootstrap(s, 4, n_jobs = 2)
        source <- reticulate::import("pyelcic")$`__file__`
        cat(nrow(b$replicates), startsWith(source, system.file(package = "pyelcic")))""",
        RETICULATE_PYTHON=python,
    )
    assert done.stdout == "4 TRUE"


def test_a_named_python_that_lacks_a_dependency_gets_the_command_and_no_installation(tmp_path):
    python, packages = environment(tmp_path / "theirs", True)
    (old := packages / "pandas-1.5.3.dist-info").mkdir()
    (old / "METADATA").write_text("Name: pandas\nVersion: 1.5.3\n")
    before = sorted(packages.iterdir())
    message = rscript(f'setwd("{tmp_path}"); {CAUGHT}', RETICULATE_PYTHON=python).stdout
    assert f'{python} -m pip install "pandas>=2.1"\n' in message
    assert sorted(packages.iterdir()) == before


def test_a_projects_environment_without_the_dependencies_does_not_hide_ours(tmp_path):
    environment(tmp_path / "r-pyelcic", True)
    environment(tmp_path / ".venv", False)
    (tmp_path / "pyproject.toml").write_text("[tool.ruff]\n")
    used = rscript(unnamed(tmp_path) + USED)
    assert ("r-pyelcic" in used.stdout, used.stderr) == (True, "")

    chosen = "reticulate::use_python(file.path(getwd(), '.venv/bin/python'), required = TRUE); "
    message = rscript(unnamed(tmp_path) + chosen + CAUGHT).stdout
    assert "chosen by use_python" in message
    assert f'RETICULATE_PYTHON = "{tmp_path}/r-pyelcic' in message
    assert "install_pyelcic(" not in message


def test_nothing_is_installed_without_consent_beside_an_environment_of_reticulates(tmp_path):
    packages = environment(tmp_path / "r-reticulate", False)[1]
    code = "Sys.setenv(PATH = '/bin'); " + unnamed(tmp_path) + CAUGHT
    assert "run pyelcic::install_pyelcic() once" in rscript(code).stdout
    assert ([own.name for own in tmp_path.iterdir()], [*packages.iterdir()]) == (
        ["r-reticulate"],
        [],
    )


def test_a_failed_installation_leaves_nothing_and_python_is_found_under_other_names(tmp_path):
    (programs := tmp_path / "programs").mkdir()
    (programs / "python3").symlink_to(shutil.which("false"))  # as Windows' shortcut to its Store
    (programs / "py").symlink_to(Path(sys.executable).resolve())
    (tmp_path / "broken.whl").touch()
    message = rscript(
        unnamed(tmp_path)
        + f"""Sys.setenv(PATH = "{programs}")
        cat(tryCatch(pyelcic::install_pyelcic("broken.whl"), error = conditionMessage))"""
    ).stdout
    assert "r-pyelcic/bin/python -m pip install" in message
    assert not (tmp_path / "r-pyelcic").exists()


@pytest.mark.parametrize(
    ("remote", "advice"),
    [
        (None, 'install_pyelcic("<folder>")'),
        ("git@example.invalid:a/b.git", "git+ssh://git@example.invalid/a/b.git@abc"),
        ("C:/my code/b", "git+file:///C:/my%20code/b@abc"),
    ],
)
def test_a_link_that_became_a_text_file_is_noticed(tmp_path, remote, advice):
    copy = tmp_path / "pyelcic"
    installed = Path(r_environment()["R_LIBS"].split(":")[0], "pyelcic")
    shutil.copytree(installed, copy, ignore=shutil.ignore_patterns("pyelcic"))
    for name in ("pyelcic", "pyelcic.rdb", "pyelcic.rdx"):
        shutil.copy(installed / "R" / name, copy / "R")
    (copy / "python" / "pyelcic").write_text("../../../pyelcic")
    origin = f"""file <- "{copy}/Meta/package.rds"; meta <- readRDS(file)
      meta$DESCRIPTION[c("RemoteUrl", "RemoteSha")] <- c("{remote}", "abc"); saveRDS(meta, file);"""
    code = f'{origin if remote else ""} .libPaths("{tmp_path}"); setwd("{tmp_path}"); {CAUGHT}'
    assert advice in rscript(code, RETICULATE_PYTHON=environment(tmp_path / "e", False)[0]).stdout


def test_another_protocol_under_the_same_version_is_refused():
    change = "reticulate::py_run_string('import pyelcic._bridge as b; b.PROTOCOL += 1')"
    message = rscript(f"{change}; {CAUGHT}").stdout
    assert f"pyelcic in {Path(pyelcic.__file__).parent}" in message
    assert sys.executable in message
