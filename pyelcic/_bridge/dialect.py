"""Messages respelt with R's function and argument names."""

import re

from pyelcic._analysis.catalog import SELECTORS
from pyelcic._inputs.trials import ONE_ROW_FOR_EACH_OUTCOME

ARGUMENTS_IN_R = {"groups": "id", "time": "waves"}
SPELLINGS = {
    **ARGUMENTS_IN_R,
    "C()": "factor()",
    "C(x)": "haven::as_factor(x)",
    "True": "TRUE",
    "False": "FALSE",
    "None": "NULL",
    "nan": "NA",
    "groups=[site, subject]": "id = list(site, subject)",
    ONE_ROW_FOR_EACH_OUTCOME: (
        "long <- rbind(transform(data, y = 1, n = successes), transform(data, y = 0, n = failures))"
    ),
    "joint=False": "joint = FALSE",
    "refit=True": "refit = TRUE",
    "screened_out": "$screened_out",
    "path": "$path",
    "cov_type": "type",
    "bootstrap()": "elcic_bootstrap()",
    "average()": "elcic_average()",
    ".full": 'elcic_fit(selection, "full")',
}
IN_BACKTICKS = re.compile(rf"`({'|'.join(map(re.escape, SPELLINGS))}|[\w=()'.]+)`")


def in_r(message: str) -> str:
    """Respell the code in a message's backticks. Its words stay as they are."""
    spellings = SPELLINGS | {
        name: own for kind in SELECTORS.values() for name, own in kind.declaration.in_r.items()
    }

    def respell(match: re.Match[str]) -> str:
        code = match[1]
        if code.startswith("select_"):
            return f"`elcic_{code.removeprefix('select_')}()`"
        if quoted := re.fullmatch(r"(\w+)='(\w+)'", code):
            return f'`{spellings.get(quoted[1], quoted[1])} = "{quoted[2]}"`'
        return f"`{spellings.get(code, code)}`"

    return IN_BACKTICKS.sub(respell, message)
