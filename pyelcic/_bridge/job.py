"""One call from R. A selection takes two requests, because R builds the matrices between them."""

from dataclasses import replace
from typing import Any

from pyelcic import _wire
from pyelcic._analysis.bare_equations import criterion
from pyelcic._analysis.bootstrap import bootstrap
from pyelcic._analysis.catalog import read_plan
from pyelcic._analysis.double_selection import run_analysis
from pyelcic._analysis.imputed import Samples, check_takes_imputations
from pyelcic._analysis.interfaces import ModelFrame, Options
from pyelcic._analysis.methods.user_equations import checked
from pyelcic._bridge.callbacks import r_functions
from pyelcic._bridge.declared import check_r_arguments, names_in_python, what_it_takes
from pyelcic._bridge.dialect import in_r
from pyelcic._bridge.native_fit import describe_native_fit
from pyelcic._bridge.report import report_for_r
from pyelcic._bridge.result import describe, describe_combined, describe_fit
from pyelcic._bridge.state import from_bytes, to_bytes
from pyelcic._core.models.user import UserFunctions
from pyelcic._core.parallel import Workers, numerics, stop_workers
from pyelcic._core.types import Array
from pyelcic._errors import Diagnostics, ElcicError, InputError, NoCandidateError, listing
from pyelcic._foreign.comparison import compare_fits
from pyelcic._foreign.from_r import read_r_fit
from pyelcic._inputs import curves
from pyelcic._inputs.formulas import Formulas
from pyelcic._inputs.frequencies import (
    can_repeat,
    has_frequencies,
    warn_of_too_many_copies,
    warn_of_uncopied_terms,
)
from pyelcic._inputs.imputations import (
    check_shape,
    in_imputation,
    refuse_contextual,
    warn_of_one_imputation,
)
from pyelcic._inputs.options import as_list, choose_among, flag, read_workers
from pyelcic._inputs.sample import Data
from pyelcic._results.ensemble import Averaged
from pyelcic._results.estimates import Estimates
from pyelcic._results.pooled import estimates_of
from pyelcic._results.record import Record
from pyelcic._results.side_by_side import side_by_side
from pyelcic.simulate._designs import DESIGNS

Request = dict[str, Any]
CLASSES = {NoCandidateError: "no_candidate", InputError: "input", ElcicError: "general"}


class Job:
    def __init__(self, callback: Any = None) -> None:
        """`callback` runs the user's own R functions, if there are any."""
        self.report = Diagnostics(silent=True)
        self.callback, self.samples = callback, Samples(self.report)
        self.plans: list[Options] = []

    def _functions(self, imputation: int) -> UserFunctions | None:
        return None if self.callback is None else r_functions(self.callback, imputation)

    def run(self, action: str, request: Request) -> dict[str, Any]:
        """Never raises: R turns the reply's warnings and error into its own conditions."""
        known = len(self.report.warnings)
        try:
            with numerics():
                reply = {"value": _wire.pack(getattr(self, f"_{action}")(_wire.unpack(request)))}
        except KeyboardInterrupt:
            reply = {"error": "Interrupted.", "kind": "interrupt"}
        except ElcicError as error:
            kind = next(name for cls, name in CLASSES.items() if isinstance(error, cls))
            reply = {"error": in_r(str(error)), "kind": kind}
        except Exception as error:
            message = f"pyelcic failed unexpectedly ({type(error).__name__}: {error})."
            reply = {"error": message, "kind": "general"}
        stop_workers()
        return reply | {"warnings": [in_r(warning) for warning in self.report.warnings[known:]]}

    def _elcic(self, request: Request) -> float:
        return criterion(request["g"].T, request["n_params"], self.report)

    def _declaration(self, request: Request) -> dict[str, Any]:
        check_r_arguments(request["method"], _wire.strings(request["arguments"]))
        return what_it_takes(request["method"])

    def _prepare(self, request: Request) -> dict[str, Any]:
        def optional(name: str, read: Any) -> Any:
            return read(request[name]) if request.get(name) else None

        columns = {
            name: tuple(map(_wire.read_variable, own))
            for name, own in (request["columns"] or {}).items()
        }
        spelt = names_in_python(request["method"])
        arguments = {spelt.get(name, name): value for name, value in request["arguments"].items()}
        arguments |= {name: own or None for name, own in columns.items()}
        arguments["family"] = optional("family", _wire.read_family)
        arguments["functions"] = self._functions(len(self.plans) + 1)
        plan = read_plan(request["method"], arguments)
        self._check_imputation(plan, request.get("imputation"))
        self.plans.append(replace(plan, workers=self._in_r(plan.workers, request)))
        self.keeps_state = flag(arguments["model"], "model")
        auxiliary = request.get("auxiliary") or {}
        self.formulas = Formulas(
            _wire.read_formula(request["full"]),
            optional("keep", _wire.read_formula),
            tuple(map(_wire.read_formula, request["listed"])),
            {name: _wire.read_formula(formula) for name, formula in auxiliary.items()},
            optional("exposure", _wire.read_formula),
        )
        self.formulas.check_size(plan.procedure.can_screen)
        variables = list(map(_wire.read_variable, request["variables"]))
        variables += [v for block in request.get("blocks", ()) for v in _wire.read_block(block)]
        data = replace(
            Data.of(plan.declaration, columns),
            variables={variable.name: variable for variable in variables},
            trials=optional("trials", _wire.read_variable),
            imputation=optional("stacked", _wire.read_variable),
        )
        sample = self.samples.draw(self.plans[-1], data, self.formulas)
        return {
            "rows": sample.rows + 1,
            "borrowing": list(sample.sources),
            "sources": [rows + 1 for rows in sample.sources.values()],
            "own_matrix": [position + 1 for position in self.formulas.own_matrix],
            "imputed": sorted(self.samples.imputed),
            "frequencies": sample.frequencies,
            "has_frequencies": has_frequencies(sample),
            "can_repeat": can_repeat(sample),
            "regular": self.formulas.full.is_regular,
        }

    def _named_curves(self, request: Request) -> dict[str, Any]:
        names, columns, subtracted = (
            _wire.strings(request.get(part)) for part in ("names", "columns", "subtracted")
        )
        return {"lines": curves.named_lines(names, self.formulas.full, columns, subtracted)}

    def _open_lines(self, request: Request) -> list[str]:
        return curves.open_lines(self.formulas, _wire.strings(request.get("subtracted")))

    def _all_curves(self, request: Request) -> dict[str, Any]:
        found = curves.bendable_lines(_lines(request), self.samples.drawn, request.get("knots"))
        return dict(zip(("lines", "notes"), found, strict=True))

    def _knots(self, request: Request) -> list[Array]:
        for note in _wire.strings(request.get("notes")):
            self.report.note(note)
        count, has_curves = request.get("knots"), request["has_curves"]
        knots = curves.place_knots(
            _lines(request), self.samples.drawn, count, has_curves, self.report
        )
        return list(map(_wire.vector, knots.values()))

    def _check_imputation(self, plan: Options, imputation: Request | None) -> None:
        if imputation and imputation["count"] > 1:
            check_takes_imputations(plan)
        elif imputation:
            warn_of_one_imputation(self.report)

    def _shapes(self, request: Request) -> None:
        shapes = [(int(own["rows"]), _wire.strings(own["names"])) for own in request["frames"]]
        for number, shape in enumerate(shapes, 1):
            with in_imputation(number, self.report):
                check_shape(shapes[0], shape)

    def _analyse(self, request: Request) -> dict[str, Any]:
        for note in _wire.strings(request.get("notes")):
            self.report.note(note)
        for warning in _wire.strings(request.get("warnings")):
            self.report.warn(warning)
        warn_of_too_many_copies(_wire.strings(request.get("unrepeated")), self.report)
        warn_of_uncopied_terms(_wire.strings(request.get("uncopied")), self.report)
        if request.get("contextual"):
            raise refuse_contextual(request["contextual"])
        parts = zip(self.plans, self.samples.drawn, request["encoded"], strict=True)
        studies = [
            ModelFrame(plan, self.formulas, sample, _wire.read_encoded(encoded), self.report)
            for plan, sample, encoded in parts
        ]
        return _selection(run_analysis(studies), self.keeps_state)

    def _compare(self, request: Request) -> dict[str, Any]:
        fits = [read_r_fit(fit) for fit in request["fits"]]
        names = as_list(request.get("labels"), "labels") or [""] * len(fits)
        labels = [name or fit.formula for name, fit in zip(names, fits, strict=True)]
        full, time = request.get("full"), request.get("time")
        context = full and _wire.read_matrix(full), time and _wire.read_variable(time)
        record, _ = compare_fits(labels, fits, lambda _: context, request, self.report)
        return _selection(record, flag(request["model"], "model"))

    def _in_r(self, workers: Workers, request: Request) -> Workers:
        """R functions cannot go to other processes."""
        interactive, serial = bool(request["interactive"]), self.callback is not None
        return replace(workers, attending=lambda: interactive, serial=serial)

    def _record(self, request: Request) -> Record:
        record = from_bytes(request["state"])
        if self.callback is None:
            return record
        first, *others = (
            part.model.with_functions(checked(r_functions(self.callback, number)))
            for number, part in enumerate(record.parts, 1)
        )
        pairs = zip(record.other_imputations, others, strict=True)
        imputations = tuple(replace(own, model=model) for own, model in pairs)
        return replace(record, model=first, other_imputations=imputations)

    def _estimates(self, request: Request) -> Estimates:
        row = request["row"] if request["row"] == "full" else int(request["row"]) - 1
        return estimates_of(self._record(request), row, request["cov_type"])

    def _fit(self, request: Request) -> dict[str, Any]:
        return describe_fit(self._estimates(request))

    def _native_fit(self, request: Request) -> list[dict[str, Any]]:
        return list(map(describe_native_fit, self._estimates(request).members))

    def _influence(self, request: Request) -> Any:
        return self._estimates(request).influence

    def _average(self, request: Request) -> dict[str, Any]:
        record = self._record(request)
        return describe_combined(record, Averaged.of(record))

    def _bootstrap(self, request: Request) -> dict[str, Any]:
        record, runs, seed = self._record(request), request["runs"], request["seed"]
        workers = self._in_r(read_workers(request.get("n_jobs"), request.get("progress")), request)
        result = bootstrap(record, runs, seed, request.get("search"), workers, self.report)
        return describe_combined(record, result)

    def _report(self, request: Request) -> dict[str, Any]:
        return report_for_r(self._record(request), request)

    def _side_by_side(self, request: Request) -> dict[str, Any]:
        return dict(zip(("names", "sets"), side_by_side(self._record(request)), strict=True))

    def _simulate(self, request: Request) -> dict[str, Any]:
        generator = DESIGNS[choose_among(request["design"], "design", DESIGNS)]
        arguments = request.get("arguments") or {}
        known = ["n", *(generator.__kwdefaults__ or {})]
        for name in arguments:
            if name not in known:
                raise InputError(
                    f"Unknown parameter '{name}'. This design has {listing(known, 12)}."
                )
        frame = generator(**arguments)
        return {"names": list(frame.columns), "values": frame.to_numpy(dtype=float).T}


def _lines(request: Request) -> curves.Lines:
    return {
        line["name"]: [_wire.read_variable(own) if own else None for own in line["values"]]
        for line in request["lines"]
    }


def _selection(record: Record, keeps_state: bool) -> dict[str, Any]:
    return describe(record) | {"state": to_bytes(record) if keeps_state else None}
