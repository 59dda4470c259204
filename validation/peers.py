"""Other programs that the studies and benchmarks stand beside."""

import pandas as pd

ABESS_MODELS = {
    "gaussian": "LinearRegression",
    "binomial": "LogisticRegression",
    "poisson": "PoissonRegression",
    "cox": "CoxPHSurvivalAnalysis",
}


def abess_terms(x: pd.DataFrame, y: pd.Series | pd.DataFrame, family: str) -> set[str]:
    """The best subset by abess, with EBIC and otherwise its defaults. Cox's `y` has two columns."""
    import abess

    model = getattr(abess, ABESS_MODELS[family])(ic_type="ebic")
    return set(x.columns[model.fit(x.to_numpy(), y.to_numpy()).coef_ != 0])
