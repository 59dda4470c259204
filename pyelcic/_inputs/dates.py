"""Dates written as text, in the forms that leave no doubt which number is the day."""

import re
from datetime import datetime

# `strptime` would want the locale's names, and not those that SPSS, SAS and Stata write.
MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
FIELDS = {
    "year": r"(?P<year>[12]\d{3})",
    "day": r"(?P<day>\d\d?)(st|nd|rd|th)?",
    "name": r"(?P<name>[a-z]{3,9})\.?",
    "gap": r"[-/, ]{0,2}",
}
TIME = r"([ t:](?P<hour>\d\d?):(?P<minute>\d\d)(:(?P<second>\d\d))?)?"
FORMS = [
    re.compile(form.format(**FIELDS) + TIME)
    for form in (
        r"{year}(?P<mark>[-/.])(?P<month>\d\d?)(?P=mark){day}",
        r"{year}[-/](?P<month>\d\d)",
        r"({day}{gap})?{name}{gap}{year}",
        r"{name}{gap}{day}[-/, ]+{year}",
        r"{year}{gap}{name}({gap}{day})?",
    )
]


def read_date(label: str) -> datetime:
    """Read a date that has its year first, or its month's name and its whole year.

    Anything else raises `ValueError`.
    """
    found = next(filter(None, (form.fullmatch(label.casefold()) for form in FORMS)), None)
    if found is None:
        return datetime.fromisoformat(label)
    part = found.groupdict()
    month = part.get("month") or 1 + [name.startswith(part["name"]) for name in MONTHS].index(True)
    day = int(part.get("day") or 1)
    hour, minute, second = (int(part[unit] or 0) for unit in ("hour", "minute", "second"))
    return datetime(int(part["year"]), int(month), day, hour, minute, second)
