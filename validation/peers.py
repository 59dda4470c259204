"""Other programs that the studies and benchmarks stand beside."""

import pandas as pd


def abess_terms(x: pd.DataFrame, y: pd.Series, family: str) -> set[str]:
    """The best subset by abess, with EBIC and otherwise its defaults."""
    import abess

    names = {"gaussian": "Linear", "binomial": "Logistic", "poisson": "Poisson"}
    model = getattr(abess, f"{names[family]}Regression")(ic_type="ebic")
    return set(x.columns[model.fit(x.to_numpy(), y.to_numpy()).coef_ != 0])
