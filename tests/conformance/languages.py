"""A `Case` run from Python or from R, with the same plain answer from both."""

import inspect
import json
import pickle
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import pyelcic
from pyelcic._bridge.declared import names_in_r
from tests.conformance.cases import python_function
from tests.support import ROOT, quietly, r_environment, read_exact, write_exact

FUNCTIONS = {
    "least_squares": lambda x, y, data: np.linalg.lstsq(x, y, rcond=None)[0],
    "normal_equations": lambda x, y, eta, data: x * (y - eta)[:, None],
}


class RefusalError(Exception):
    """One of the product's own errors, in either language."""


class Python:
    """`ask` names a method here, and the function of that name in `session.R`."""

    name = "Python"

    def spell(self, function, argument):
        return argument

    def signature(self, function):
        return list(inspect.signature(python_function(function)).parameters)

    def ask(self, question, case, data, **options):
        given = {k: FUNCTIONS[v] if k in case.declaration.functions else v
                 for k, v in case.given.items()}  # fmt: skip
        select = python_function(case.function)
        try:
            with quietly():
                selection = select(f"{case.outcome} ~ {case.right}", data, **given)
                return getattr(self, question)(selection, **options)
        except pyelcic.ElcicError as error:
            raise RefusalError(str(error)) from None

    def numbers(self, selection):
        best, table, path = selection.best, selection.table, selection.path
        return {
            "elcic": table["elcic"],
            "weight": table["weight"],
            "n_params": table["n_params"],
            "n_units": selection.n_units,
            "n_missing": table.isna().any().sum(),
            "tests": best.term_tests()["statistic"],
            "residuals": getattr(best, "resid_pearson" if best.scale > 0 else "resid"),
            "cv_error": [] if path is None else path.get("cv_error", []),
        }

    def pooled(self, selection):
        table = selection.best.tidy()
        return self.numbers(selection) | {
            "average": selection.average().params,
            "p_values": selection.best.term_tests()["p_value"],
            **{name: table[name] for name in ("estimate", "conf_low", "df", "fmi")},
        }

    def inference(self, selection):
        """All else that counts units."""
        best, table = selection.best, selection.table.select_dtypes("number")
        answer = self.numbers(selection) | {
            "table": table.to_numpy(),
            "sizes": [best.nobs, selection.correction, best.scale, *best.correlation],
            "average": selection.average().bse,
            "el_weights": [best.el_weights.min(), best.el_weights.max()],
            "influence": best.dfbeta.abs().max(),
            "goodness_of_fit": best.goodness_of_fit().p_value,
            "effects": self.effects(selection) if selection.effect is not None else [],
        }
        if selection.correlations is not None:
            answer["correlations"] = selection.correlations.select_dtypes("number").to_numpy()
        for cov_type in selection._record.model.declaration.covariances:
            answer[cov_type] = selection.fit(0, cov_type).conf_int().to_numpy()
        return answer | {"residuals": [answer["residuals"].min(), answer["residuals"].max()]}

    def limits(self, selection, rows):
        best, table = selection.best, selection.table
        resampled = selection.bootstrap(4) if selection.n_imputations == 1 else None
        rows = pd.DataFrame(rows)
        return {
            "criterion": [selection.criterion],
            "separated": list(best.separated),
            "warnings": list(selection.warnings),
            "values": table["elcicr"],
            "paper": table["elcic"],
            "n_params": table["n_params"],
            "n_units": selection.n_units,
            "estimates": best.tidy().iloc[:, [0, 1, 4]].to_numpy(),
            "fitted": best.fittedvalues.to_numpy(),
            "predicted": np.asarray(best.predict(rows)),
            "linear": best.predict(rows, which="linear"),
            "averaged": np.asarray(selection.average().predict(rows)),
            "percentiles": resampled.conf_int().to_numpy() if resampled else [],
            "resampled": np.asarray(resampled.predict(rows)) if resampled else [],
        }

    def effects(self, selection):
        return selection.effect.iloc[:, 2:].to_numpy()

    def dose(self, selection):
        return selection.best.tidy().loc["dose"]

    def exposure(self, selection):
        resampled = selection.bootstrap(runs=2).effect.iloc[:, 2:].to_numpy()
        return {
            "effects": self.effects(selection),
            "resampled": resampled,
            "confounders": [name in selection.confounders for name in ("x1", "x2", "arm")],
        }

    def reopened(self, selection):
        return self.numbers(pickle.loads(pickle.dumps(selection)))

    def slopes(self, selection):
        return [selection.best.params.get(name, 0.0) for name in ("x1", "x2")]

    def bootstrap(self, selection):
        limits = selection.bootstrap(runs=2).conf_int().reindex(["x1", "x2"], fill_value=0.0)
        return {"units": list(selection.best.el_weights.index), "limits": limits.to_numpy()}

    def errors(self, selection, cov_type):
        return selection.fit(0, cov_type).bse

    def influence(self, selection):
        return selection.best.dfbeta.pow(2).sum() ** 0.5

    def goodness_of_fit(self, selection):
        return selection.best.goodness_of_fit().statistic

    def prediction(self, selection):
        return np.ravel(selection.best.fittedvalues, order="F")

    def report(self, selection, runs=0):
        report = selection.report(bootstrap=selection.bootstrap(runs) if runs else None)
        table = report.table
        return {
            "labels": [*table["term"], *table["level"], *table.columns.str.replace("_", ".")],
            "numbers": table.iloc[:, 2:].fillna(-1).to_numpy(),
            "methods": report.methods,
            "messages": [*selection.notes, *selection.warnings, *report.notes],
        }

    def itself(self, selection):
        return selection

    def summary(self, selection):
        return " ".join(selection.best.summary().split())


class R:
    """One R process answers every question."""

    name = "R"

    def __init__(self):
        self.folder = tempfile.TemporaryDirectory()
        self.process = subprocess.Popen(
            ["Rscript", "tests/conformance/session.R", self.folder.name],
            cwd=ROOT, env=r_environment(), stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True,
        )  # fmt: skip

    def spell(self, function, argument):
        return names_in_r(function).get(argument, argument)

    def signature(self, function):
        return self._send({"question": "signature", "name": function})

    def ask(self, question, case, data, **options):
        if isinstance(data, list):
            data = pd.concat([own.assign(imputation=m) for m, own in enumerate(data)])
        write_exact(data, Path(self.folder.name, "data.csv"))
        given = dict(case.given)
        formula = _surv(case, given) if case.function == "cox" else f"{case.outcome} ~ {case.right}"
        arguments = {self.spell(case.function, name): value for name, value in given.items()}
        return self._send({
            "question": question, "name": case.function, "options": options,
            "arguments": {"formula": formula, **arguments},
            "functions": case.declaration.functions,
        })  # fmt: skip

    def _send(self, request):
        print(json.dumps(request), file=self.process.stdin, flush=True)
        assert self.process.stdout.readline() == "done\n"
        reply = read_exact(Path(self.folder.name, "out.json"))
        assert "fault" not in reply, reply["fault"]
        if "refusal" in reply:
            raise RefusalError(reply["refusal"])
        return reply["value"]


def _surv(case, given):
    """Moves the arguments that R writes in the formula out of `given`."""
    event = f"`{given.pop('event')}`" + (f" == {given.pop('cause')}" if "cause" in given else "")
    entry = f"`{given.pop('entry')}`" if "entry" in given else None
    times = ", ".join(filter(None, [entry, case.outcome, event]))
    strata = f" + strata(`{given.pop('strata')}`)" if "strata" in given else ""
    return f"Surv({times}) ~ {case.right}{strata}"


@cache
def language(name):
    return {"Python": Python, "R": R}[name]()
