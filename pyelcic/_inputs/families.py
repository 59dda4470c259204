"""Families by name or as statsmodels objects, and the outcomes that each allows."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pyelcic._core.data.family import Family
from pyelcic._core.data.links import LINKS
from pyelcic._core.types import Array
from pyelcic._diagnostics import Diagnostics
from pyelcic._errors import InputError, listing
from pyelcic._inputs.options import choose, plain
from pyelcic._inputs.variables import Variable, check_numeric

SPELLINGS = {
    "gaussian": ("normal", ""),
    "binomial": ("bernoulli", "logistic"),
    "poisson": (),
    "gamma": (),
    "negative_binomial": ("negbin", "nb", "nbinom"),
    "inverse_gaussian": ("invgauss",),
}
DEFAULT_LINKS = {
    "gaussian": "identity",
    "binomial": "logit",
    "poisson": "log",
    "gamma": "inverse",
    "negative_binomial": "log",
    "inverse_gaussian": "inverse_squared",
}
POWER_LINKS = {1: "identity", 0.5: "sqrt", 0: "log", -1: "inverse", -2: "inverse_squared"}


def read_family(family: Any) -> Family:
    if isinstance(family, Family):
        return family
    if isinstance(family, str):
        quasi = plain(family).startswith("quasi")
        spellings = {
            name: tuple(
                f"{'quasi' if quasi else ''}{word}"
                for word in (plain(name), *others)
                if word or quasi
            )
            for name, others in SPELLINGS.items()
        }
        name = choose(family, "family", spellings)
        return Family(name, DEFAULT_LINKS[name], quasi=quasi)
    return _from_statsmodels(family() if isinstance(family, type) else family)


def family_from_r(name: str, link: str, parameter: float, exponent: float, quasi: bool) -> Family:
    """Read R's family. `exponent` is a power link's, `parameter` a variance function's."""
    if link == "power":
        link = POWER_LINKS.get(exponent, link)
    if link not in {*LINKS, "power"}:
        raise InputError(f"Unknown link '{link}'. Choose from {listing([*LINKS, 'power'], 12)}.")
    name = name if name == "tweedie" else choose(name, "family", SPELLINGS)
    return Family(name, link, parameter, exponent if link == "power" else None, quasi)


def _from_statsmodels(family: Any) -> Family:
    from statsmodels.genmod import families

    names = {
        families.Gaussian: "gaussian",
        families.Binomial: "binomial",
        families.Poisson: "poisson",
        families.Gamma: "gamma",
        families.NegativeBinomial: "negative_binomial",
        families.InverseGaussian: "inverse_gaussian",
        families.Tweedie: "tweedie",
    }
    if type(family) not in names:
        raise InputError(
            f"`family` must be a family object or one of {listing(SPELLINGS)}, not {family!r}."
        )
    parameter = float(getattr(family, "alpha", getattr(family, "var_power", 1.0)))
    link, link_parameter = _read_link(family.link)
    return Family(names[type(family)], link, parameter, link_parameter)


def _read_link(link: Any) -> tuple[str, Any]:
    """A built-in link by name; a user's own is called as it is."""
    from statsmodels.genmod.families import links

    name = type(link).__name__.lower()
    name = {"cauchy": "cauchit"}.get(name, name)
    if type(link).__module__ != links.__name__:
        return "custom", link
    if isinstance(link, links.Power):
        power = float(link.power)
        return (POWER_LINKS[power], None) if power in POWER_LINKS else ("power", power)
    if isinstance(link, links.NegativeBinomial):
        return "negative_binomial", float(link.alpha)
    return (name, None) if name in LINKS else ("custom", link)


@dataclass(frozen=True)
class Outcome:
    """The outcome as numbers. `event` is the label that is 1; `trials` come with two columns."""

    y: Array
    family: Family
    event: str | None = None
    trials: Array | None = None
    levels: tuple[str, ...] = ()

    def weighted(self, weights: Array | None) -> Array | None:
        """The prior weights, times the trials."""
        if self.trials is None:
            return weights
        return self.trials if weights is None else weights * self.trials


def read_outcome(
    response: Variable, failures: Array | None, family: Family, diagnostics: Diagnostics
) -> Outcome:
    if response.kind == "ordered" and len(labels := response.present()[0]) > 2:
        raise InputError(
            f"The outcome '{response.name}' is ordinal, with the levels {listing(labels)}. Use "
            "`select_ordinal`, or recode it as two labels or as numbers."
        )
    if family.name == "negative_binomial" and family.parameter == 1:
        diagnostics.note(
            "The negative binomial variance is fixed at mu + mu^2; it is not estimated."
        )
    if failures is not None:
        outcome = _proportions(response, failures, family)
    elif family.name == "binomial" and (response.is_labelled or response.kind == "boolean"):
        outcome = _binary(response, family)
        diagnostics.note(f"The event is {response.name} = '{outcome.event}'.")
    else:
        check_numeric(response, "outcome")
        outcome = Outcome(response.values, family)
    _check_range(response.name, outcome.y, family)
    return outcome


def _binary(response: Variable, family: Family) -> Outcome:
    if response.kind == "boolean":
        return Outcome(response.values, family, "True")
    labels, codes = response.present()
    if len(labels) != 2 or len({label.strip().casefold() for label in labels}) != 2:
        raise InputError(
            f"The binomial outcome '{response.name}' must have two labels, but has "
            f"{listing(labels)}. Recode it as two labels, or as 0 and 1; for an ordinal "
            "outcome, use `select_ordinal`."
        )
    event = 1
    if response.kind == "text":  # the same in every locale and language
        event = int(labels[1].strip().casefold() > labels[0].strip().casefold())
    return Outcome((response.values == codes[event]).astype(float), family, labels[event])


def _proportions(successes: Variable, failures: Array, family: Family) -> Outcome:
    if family.name != "binomial":
        raise InputError(f"The two-column outcome '{successes.name}' needs the binomial family.")
    lowest = min(successes.values.min(), failures.min())
    if lowest < 0:
        raise InputError(
            f"The outcome '{successes.name}' has the negative count {lowest:g}. Its columns are "
            "successes and failures; correct the count, or set it to missing."
        )
    trials = successes.values + failures
    return Outcome(successes.values / trials, family, trials=trials)


def _check_range(name: str, y: Array, family: Family) -> None:
    if not np.isfinite(y).all():
        raise InputError(
            f"The outcome '{name}' evaluates to {y[~np.isfinite(y)][0]}. "
            "Change the transformation, or remove those rows."
        )
    lowest, highest = y.min(), y.max()
    if family.name == "binomial" and (lowest < 0 or highest > 1):
        raise InputError(
            f"The binomial outcome '{name}' has the value {lowest if lowest < 0 else highest:g}, "
            "outside 0 to 1. Recode it as 0 and 1; for counts, give proportions with the trials "
            "as `weights`, or use the Poisson family."
        )
    # A zero has no gamma likelihood, but the quasi-likelihood equations need only its mean.
    positive = family.power >= 2 and not family.quasi
    if (family.power > 0 and lowest < 0) or (positive and lowest == 0):
        needs = "positive values" if positive else "no negative values"
        raise InputError(
            f"The outcome '{name}' has the value {lowest:g}, but the {family.name} family needs "
            f"{needs}. Correct it, set it to missing, or choose another family."
        )
    if lowest == highest:
        raise InputError(
            f"The outcome '{name}' is {lowest:g} in every row used, so there is nothing to explain."
        )
    if not 1e-100 < max(-lowest, highest) < 1e100:
        raise InputError(f"The outcome '{name}' reaches {highest:g}. Rescale it to other units.")


def numeric_outcome(
    response: Variable, failures: Array | None, family: Family, must_vary: bool = True
) -> Outcome:
    """Read an outcome of any finite numbers. `family` only gives the scale of predictions."""
    if failures is not None:
        raise InputError(f"The outcome '{response.name}' must be one column, not two.")
    check_numeric(response, "outcome")
    if must_vary or np.ptp(response.values) != 0:
        _check_range(response.name, response.values, Family("gaussian", "identity"))
    return Outcome(response.values, family)
