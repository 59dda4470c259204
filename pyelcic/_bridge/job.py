"""One call from R. A selection takes two requests, because R builds the matrices between them."""

from dataclasses import replace
from typing import Any

from pyelcic import _wire
from pyelcic._analysis.bare_equations import criterion
from pyelcic._analysis.bootstrap import bootstrap
from pyelcic._analysis.catalog import read_plan
from pyelcic._analysis.interfaces import Study
from pyelcic._analysis.methods.user_equations import checked
from pyelcic._analysis.pipeline import analyse, prepare
from pyelcic._bridge.callbacks import r_functions
from pyelcic._bridge.declared import check_r_arguments, names_in_python, what_it_takes
from pyelcic._bridge.dialect import in_r
from pyelcic._bridge.result import describe, describe_combined, describe_fit
from pyelcic._bridge.state import from_bytes, to_bytes
from pyelcic._bridge.twin import describe_twin
from pyelcic._core.parallel import Workers, numerics, stop_workers
from pyelcic._errors import ElcicError, InputError, NoCandidateError, Report, listing
from pyelcic._foreign.comparison import compare_fits
from pyelcic._foreign.from_r import read_r_fit
from pyelcic._inputs.formulas import Formulas
from pyelcic._inputs.options import as_list, choose_among, flag, read_workers
from pyelcic._inputs.pool import Encoded
from pyelcic._inputs.sample import Data
from pyelcic._results.ensemble import Averaged
from pyelcic._results.estimates import Estimates
from pyelcic._results.record import Record
from pyelcic._results.side_by_side import side_by_side
from pyelcic.simulate._designs import DESIGNS

Request = dict[str, Any]
CLASSES = {NoCandidateError: "no_candidate", InputError: "input", ElcicError: "general"}


class Job:
    def __init__(self, callback: Any = None) -> None:
        """`callback` runs the user's own R functions, if there are any."""
        self.report = Report(silent=True)
        self.functions = None if callback is None else r_functions(callback)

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
        arguments |= {"family": optional("family", _wire.read_family), "functions": self.functions}
        plan = read_plan(request["method"], arguments)
        self.plan = replace(plan, workers=self._in_r(plan.workers, request))
        self.keeps_state = flag(arguments["model"], "model")
        auxiliary = request.get("auxiliary") or {}
        self.formulas = Formulas(
            _wire.read_formula(request["full"]),
            optional("keep", _wire.read_formula),
            tuple(map(_wire.read_formula, request["listed"])),
            {name: _wire.read_formula(formula) for name, formula in auxiliary.items()},
        )
        self.formulas.check_size(plan.procedure.can_screen)
        variables = list(map(_wire.read_variable, request["variables"]))
        variables += [v for block in request.get("blocks", ()) for v in _wire.read_block(block)]
        data = replace(
            Data.of(plan.declaration, columns),
            variables={variable.name: variable for variable in variables},
            trials=optional("trials", _wire.read_variable),
        )
        self.sample = prepare(self.plan, data, self.formulas, self.report)
        return {
            "rows": self.sample.rows + 1,
            "borrowing": list(self.sample.sources),
            "sources": [rows + 1 for rows in self.sample.sources.values()],
            "own_matrix": [position + 1 for position in self.formulas.own_matrix],
            "regular": self.formulas.full.is_regular,
        }

    def _analyse(self, request: Request) -> dict[str, Any]:
        for note in _wire.strings(request.get("notes")):
            self.report.note(note)
        for warning in _wire.strings(request.get("warnings")):
            self.report.warn(warning)
        auxiliary, failures, offset = map(request.get, ("auxiliary", "failures", "offset"))
        encoded = Encoded(
            response=_wire.read_variable(request["response"]),
            full=_wire.read_matrix(request["full"]),
            failures=None if failures is None else _wire.vector(failures),
            offset=None if offset is None else _wire.vector(offset),
            spare=request.get("spare") and _wire.read_matrix(request["spare"]),
            own=map(_wire.read_matrix, request["own"]),
            auxiliary={name: _wire.read_matrix(m) for name, m in (auxiliary or {}).items()},
        )
        record = analyse(Study(self.plan, self.formulas, self.sample, encoded, self.report))
        return _selection(record, self.keeps_state)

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
        interactive, serial = bool(request["interactive"]), self.functions is not None
        return replace(workers, attending=lambda: interactive, serial=serial)

    def _record(self, request: Request) -> Record:
        record = from_bytes(request["state"])
        if self.functions:
            return replace(record, model=record.model.with_functions(checked(self.functions)))
        return record

    def _estimates(self, request: Request) -> Estimates:
        row = request["row"] if request["row"] == "full" else int(request["row"]) - 1
        return Estimates(self._record(request), row, request["cov_type"])

    def _fit(self, request: Request) -> dict[str, Any]:
        return describe_fit(self._estimates(request))

    def _twin(self, request: Request) -> dict[str, Any]:
        return describe_twin(self._estimates(request))

    def _influence(self, request: Request) -> Any:
        return self._estimates(request).influence

    def _average(self, request: Request) -> dict[str, Any]:
        record = self._record(request)
        return describe_combined(record, Averaged.of(record))

    def _bootstrap(self, request: Request) -> dict[str, Any]:
        record, runs, seed = self._record(request), request["runs"], request["seed"]
        workers = self._in_r(read_workers(request.get("n_jobs"), request.get("progress")), request)
        return describe_combined(record, bootstrap(record, runs, seed, workers, self.report))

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


def _selection(record: Record, keeps_state: bool) -> dict[str, Any]:
    return describe(record) | {"state": to_bytes(record) if keeps_state else None}
