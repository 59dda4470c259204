"""One call from R. A selection takes two requests, because R builds the matrices between them."""

from dataclasses import replace
from typing import Any

from pyelcic import _wire
from pyelcic._analysis.bare_equations import criterion
from pyelcic._analysis.bootstrap import bootstrap
from pyelcic._analysis.catalog import read_options
from pyelcic._analysis.double_selection import run_analysis
from pyelcic._analysis.interfaces import Options
from pyelcic._analysis.methods.user_equations import checked
from pyelcic._analysis.pipeline import build_frames
from pyelcic._analysis.samples import draw_samples
from pyelcic._bridge.callbacks import r_functions
from pyelcic._bridge.declared import check_r_arguments, names_in_python, what_it_takes
from pyelcic._bridge.dialect import in_r
from pyelcic._bridge.native_fit import describe_native_fit
from pyelcic._bridge.report import report_for_r
from pyelcic._bridge.request import Request, read_data, read_formulas, read_lines, read_outline
from pyelcic._bridge.result import describe, describe_combined, describe_fit, describe_sample
from pyelcic._bridge.state import from_bytes, to_bytes
from pyelcic._core.parallel import Workers, numerics, stop_workers
from pyelcic._core.types import Array
from pyelcic._diagnostics import Diagnostics, Severity, texts
from pyelcic._errors import ElcicError, InputError, NoCandidateError, listing
from pyelcic._foreign.comparison import compare_fits
from pyelcic._foreign.from_r import read_r_fit
from pyelcic._inputs import curves
from pyelcic._inputs.frequencies import warn_of_too_many_rows, warn_of_uncopied_terms
from pyelcic._inputs.imputations import (
    check_imputation_count,
    check_same_rows,
    pool_knots,
    refuse_contextual,
    warn_of_one_imputation,
)
from pyelcic._inputs.losses import before_refusal, telling_of_losses
from pyelcic._inputs.options import as_list, choose_among, flag, read_workers
from pyelcic._results.ensemble import Averaged
from pyelcic._results.estimates import Estimates
from pyelcic._results.forest import forest
from pyelcic._results.pooled import estimates_of
from pyelcic._results.record import Record
from pyelcic.simulate._designs import DESIGNS

CLASSES = {NoCandidateError: "no_candidate", InputError: "input", ElcicError: "general"}


class Job:
    def __init__(self, callback: Any = None) -> None:
        """Start a job. `callback` runs the user's own R functions, if there are any."""
        self.diagnostics = Diagnostics(silent=True)
        self.callback = callback

    def run(self, action: str, request: Request) -> dict[str, Any]:
        """Answer one request. It never raises: R makes its own conditions from the reply."""
        known = len(texts(self.diagnostics.notes, Severity.WARNING))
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
        warnings = texts(self.diagnostics.notes, Severity.WARNING)[known:]
        return reply | {"warnings": list(map(in_r, warnings))}

    def _elcic(self, request: Request) -> float:
        return criterion(request["g"].T, request["n_params"], self.diagnostics)

    def _declaration(self, request: Request) -> dict[str, Any]:
        check_r_arguments(request["method"], _wire.strings(request["arguments"]))
        return what_it_takes(request["method"])

    def _prepare(self, request: Request) -> dict[str, Any]:
        """Read a selection's options and formulas, and draw each imputation's sample."""
        self.options, self.formulas = self._read_options(request), read_formulas(request)
        self.keeps_state = flag(request["arguments"]["model"], "model")
        self.formulas.check_size(self.options.procedure.can_screen)
        if request["n_listed"] == 1:
            warn_of_one_imputation(self.diagnostics)
        data = [read_data(own, self.options.declaration) for own in request["imputations"]]
        with telling_of_losses(self.diagnostics):
            self.samples, imputed = draw_samples(
                self.options, self.formulas, data, self.diagnostics
            )
        return {
            "samples": list(map(describe_sample, self.samples)),
            "own_matrix": [position + 1 for position in self.formulas.own_matrix],
            "regular": self.formulas.full.is_regular,
            "imputed": list(imputed),
            "before_refusal": before_refusal(self.diagnostics),
        }

    def _read_options(self, request: Request) -> Options:
        spelt, family = names_in_python(request["method"]), request.get("family")
        arguments = {spelt.get(name, name): value for name, value in request["arguments"].items()}
        arguments |= {n: own or None for n, own in request["imputations"][0]["columns"].items()}
        arguments["family"] = family and _wire.read_family(family)
        options = read_options(request["method"], arguments)
        return replace(options, workers=self._in_r(options.workers, request))

    def _named_curves(self, request: Request) -> dict[str, Any]:
        names, columns, subtracted = (
            _wire.strings(request.get(part)) for part in ("names", "columns", "subtracted")
        )
        return {"lines": curves.named_lines(names, self.formulas.full, columns, subtracted)}

    def _open_lines(self, request: Request) -> list[str]:
        return curves.open_lines(self.formulas, _wire.strings(request.get("subtracted")))

    def _all_curves(self, request: Request) -> dict[str, Any]:
        found = curves.bendable_lines(read_lines(request), self.samples, request.get("knots"))
        return dict(zip(("lines", "notes"), found, strict=True))

    def _knots(self, request: Request) -> list[Array]:
        for note in _wire.strings(request.get("notes")):
            self.diagnostics.note(note)
        count, has_curves = request.get("knots"), request["has_curves"]
        knots = curves.place_knots(
            read_lines(request), self.samples, count, has_curves, self.diagnostics
        )
        return list(map(_wire.vector, knots.values()))

    def _pool_knots(self, request: Request) -> Array:
        return pool_knots(list(map(_wire.vector, request["each"])), request["is_boundary"])

    def _imputation_count(self, request: Request) -> None:
        check_imputation_count(int(request["count"]))

    def _same_rows(self, request: Request) -> None:
        check_same_rows(list(map(read_outline, request["frames"])))

    def _analyse(self, request: Request) -> dict[str, Any]:
        for note in _wire.strings(request.get("notes")):
            self.diagnostics.note(note)
        for warning in _wire.strings(request.get("warnings")):
            self.diagnostics.warn(warning)
        warn_of_too_many_rows(_wire.strings(request.get("unrepeated")), self.diagnostics)
        warn_of_uncopied_terms(_wire.strings(request.get("uncopied")), self.diagnostics)
        if request.get("contextual"):
            raise refuse_contextual(request["contextual"])
        encoded = list(map(_wire.read_encoded, request["encoded"]))
        if self.callback is not None:
            encoded = [
                replace(own, functions=r_functions(self.callback, number))
                for number, own in enumerate(encoded, 1)
            ]
        factors, columns, splines = (
            _wire.strings(request["transforms"][part]) for part in ("factors", "columns", "splines")
        )
        formulas = self.formulas.with_transforms(dict(zip(factors, columns, strict=True)), splines)
        frames = build_frames(self.options, formulas, self.samples, encoded, self.diagnostics)
        return _selection(run_analysis(frames, self.diagnostics), self.keeps_state)

    def _compare(self, request: Request) -> dict[str, Any]:
        fits = [read_r_fit(fit) for fit in request["fits"]]
        names = as_list(request.get("labels"), "labels") or [""] * len(fits)
        labels = [name or fit.formula for name, fit in zip(names, fits, strict=True)]
        full, time = request.get("full"), request.get("time")
        context = full and _wire.read_matrix(full), time and _wire.read_variable(time)
        record, _ = compare_fits(labels, fits, lambda _: context, request, self.diagnostics)
        return _selection(record, flag(request["model"], "model"))

    def _in_r(self, workers: Workers, request: Request) -> Workers:
        """Adapt the workers to R, whose functions cannot go to other processes."""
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
        result = bootstrap(record, runs, seed, request.get("search"), workers, self.diagnostics)
        return describe_combined(record, result)

    def _report(self, request: Request) -> dict[str, Any]:
        return report_for_r(self._record(request), request)

    def _forest(self, request: Request) -> dict[str, Any]:
        return vars(forest(self._record(request)))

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


def _selection(record: Record, keeps_state: bool) -> dict[str, Any]:
    return describe(record) | {"state": to_bytes(record) if keeps_state else None}
