"""Messages respelt with R's function and argument names."""

import re

SPELLINGS = {
    "groups": "id",
    "time": "waves",
    "C()": "factor()",
    "True": "TRUE",
    "False": "FALSE",
    "joint=False": "joint = FALSE",
    "refit=True": "refit = TRUE",
    "screened_out": "$screened_out",
    "path": "$path",
    "q": "tau",
    "cov_type": "type",
    "bootstrap()": "elcic_bootstrap()",
    "average()": "elcic_average()",
    ".full": 'elcic_fit(selection, "full")',
}


def in_r(message: str) -> str:
    def respell(match: re.Match[str]) -> str:
        code = match[1]
        if code.startswith("select_"):
            return f"`elcic_{code.removeprefix('select_')}()`"
        if quoted := re.fullmatch(r"(\w+)='(\w+)'", code):
            return f'`{SPELLINGS.get(quoted[1], quoted[1])} = "{quoted[2]}"`'
        return f"`{SPELLINGS.get(code, code)}`"

    message = message.replace("as a second `groups` column", "as in `id = list(site, subject)`")
    message = message.replace("a statsmodels family", "a family object")
    message = re.sub(r"not (True|False)\.", lambda match: f"not {match[1].upper()}.", message)
    message = message.replace("not nan.", "not NA.").replace("the value nan", "the value NA")
    return re.sub(r"`([\w=()'.]+)`", respell, message)
