"""Text in any encoding and script, in every role, in R's UTF-8, C and Latin-1 locales."""

import subprocess

import pytest

from tests.support import ROOT, r_environment

pytestmark = pytest.mark.r


@pytest.mark.parametrize("locale", ["C.UTF-8", "C", "de_CH.ISO-8859-1"])
def test_text_gives_the_numbers_of_its_ascii_twin_and_of_lm(locale, tmp_path):
    variables = {"LC_ALL": locale}
    if locale.startswith("de"):
        subprocess.run(["localedef", "-ide_CH", "-fISO-8859-1", tmp_path / locale], check=True)
        variables["LOCPATH"] = str(tmp_path)
    done = subprocess.run(
        ["Rscript", ROOT / "tests" / "cross" / "encodings.R"],
        env=r_environment() | variables,
        capture_output=True,
        encoding="latin-1",
    )
    assert (done.returncode, done.stdout) == (0, locale), done.stderr
