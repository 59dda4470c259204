"""What each kind of model takes and gives.

Both front ends, the refusals, the manual's table and the conformance tests read these, so shared
code never asks which model it has. A model's plain options are the fields of its `Method`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace


@dataclass(frozen=True)
class Column:
    """An argument that gives one column of the data, or `several`.

    `meaning` completes "must give ...". A formula's `.` leaves it out, unless it is a `covariate`.
    """

    meaning: str
    required: bool = False
    several: bool = False
    covariate: bool = False


@dataclass(frozen=True)
class NativeFitter:
    """Another `program`'s function for the same model. Where a list is None, it has every one.

    Frequencies become repeated rows, and it `takes_weights` of other kinds. It fails on missed
    visits under a correlation in `needs_every_visit`. `holds_robust` is whether its own standard
    errors can be ours. It `needs_unit_weights` if, under a correlation, a unit's rows must share
    one weight.
    """

    program: str
    name: str
    families: tuple[str, ...] | None = None
    links: tuple[str, ...] | None = None
    corstrs: tuple[str, ...] | None = None
    takes_weights: bool = True
    takes_offset: bool = True
    needs_every_visit: tuple[str, ...] = ()
    needs_full_rank: bool = False
    least_levels: int = 2
    holds_robust: bool = True
    needs_unit_weights: bool = False
    needs_covariate: bool = False
    takes_negative_times: bool = True


@dataclass(frozen=True, kw_only=True)
class Declaration:
    """One kind of model, as `select_<name>` and `elcic_<name>` offer it.

    It takes `columns` of the data, further `formulas`, the user's `functions`, and R's fitters as
    `engines`. Where something is `in_place_of_intercept`, that cannot be removed. `without_offset`
    says why a formula may have no offset. `without_imputations` says what to do instead of giving
    a list of them, and `without_weights` instead of weighting. `for_missing_outcomes` is the advice
    where nothing else is missing. `without_ridge` says why it has no `elcicr`.
    `weights_types` are what its weights can mean, with the default
    first. `term_arguments` name or add terms, and it `screens` them if there are too many to
    search. `in_r` spells the arguments that R writes another way.

    It gives `covariances`, and `residuals` with the usual type first. `prediction` names what the
    inverse link makes of η. `has_scale` is whether it estimates φ, and `has_derivative` whether
    the equations' derivative is known, which influence and the goodness-of-fit test need.
    `native_fitters` are the other programs that fit it too; `without_native_fit` says why none
    does. R's result answers its `own_methods` itself, and refuses what is `left_to_native_fit`.
    """

    name: str
    columns: Mapping[str, Column]
    formulas: tuple[str, ...] = ()
    functions: tuple[str, ...] = ()
    engines: tuple[str, ...] = ()
    in_place_of_intercept: str | None = None
    without_offset: str | None = None
    without_imputations: str | None = None
    for_missing_outcomes: str = ""
    weights_types: tuple[str, ...] = ()
    without_weights: str | None = None
    without_ridge: str | None = None
    term_arguments: tuple[str, ...] = ("exposure", "curves", "knots")
    screens: bool = False
    in_r: Mapping[str, str] = field(default_factory=dict)

    covariances: tuple[str, ...] = ("robust",)
    residuals: tuple[str, ...] = ("response",)
    prediction: str = "mean"
    has_scale: bool = False
    has_derivative: bool = True
    native_fitters: tuple[NativeFitter, ...] = ()
    without_native_fit: str = "No other program fits this model."
    own_methods: tuple[str, ...] = ("emmeans", "car", "multcomp", "lmtest", "broom", "mice")
    left_to_native_fit: tuple[str, ...] = ("effects",)


GROUPS = Column("the column, or columns, that identify a subject or cluster", several=True)
VISIT = Column("the visit", covariate=True)
WEIGHTS = Column("each row's weight")

PRECISION, SAMPLING, FREQUENCY = WEIGHTS_TYPES = ("precision", "sampling", "frequency")

GLM = Declaration(
    name="glm",
    columns={"weights": WEIGHTS, "offset": Column("each row's offset")},
    for_missing_outcomes="If other columns predict which, `select_aipw` allows for that.",
    weights_types=WEIGHTS_TYPES,
    covariances=("robust", "bias_reduced", "kauermann_carroll"),
    residuals=("pearson", "working", "response"),
    has_scale=True,
    native_fitters=(
        NativeFitter("R", "stats::glm", holds_robust=False),
        NativeFitter("statsmodels", "GLM"),
    ),
)
GEE = replace(
    GLM,
    name="gee",
    columns={"groups": replace(GROUPS, required=True), "time": VISIT, **GLM.columns},
    for_missing_outcomes="If subjects drop out for earlier outcomes, use `select_wgee`.",
    engines=("geepack",),
    native_fitters=(
        NativeFitter(
            "R",
            "geepack::geeglm",
            families=("gaussian", "binomial", "poisson", "gamma"),
            links=("identity", "logit", "probit", "cloglog", "log", "inverse"),
            corstrs=("independence", "exchangeable", "ar1", "unstructured"),
            needs_every_visit=("unstructured",),
            needs_full_rank=True,
        ),
        NativeFitter(
            "statsmodels",
            "GEE",
            corstrs=("independence", "exchangeable", "ar1", "stationary", "unstructured"),
            needs_unit_weights=True,
        ),
    ),
)
WEIGHTED_GEE = replace(
    GEE,
    name="wgee",
    columns={
        **GEE.columns,
        "time": replace(VISIT, meaning="the visit, so that dropout can be found", required=True),
    },
    formulas=("dropout",),
    without_imputations="With the missed visits imputed too, use `select_gee`.",
    weights_types=(PRECISION,),
    term_arguments=(),
    engines=(),
    native_fitters=(),
    without_native_fit="No native GEE takes dropout weights, or allows for their being estimated.",
)
AIPW = replace(
    GLM,
    name="aipw",
    formulas=("propensity", "outcome"),
    without_imputations="With the outcome imputed too, use `select_glm`.",
    weights_types=(PRECISION,),
    term_arguments=(),
    native_fitters=(),
    without_native_fit="No native fit has AIPW's augmented outcomes, or allows for its two models.",
)
PENALIZED_GEE = replace(
    GEE,
    name="penalized",
    engines=("PGEE",),
    without_imputations="Each would have its own path. Use `select_glm` or `select_gee`.",
    weights_types=(PRECISION,),
    term_arguments=(),
)
PENALIZED = replace(
    PENALIZED_GEE,
    columns={**GEE.columns, "groups": GROUPS},
    for_missing_outcomes=GLM.for_missing_outcomes,
)

COX = Declaration(
    name="cox",
    columns={
        "groups": GROUPS,
        "event": Column("which rows end in the event, and which are censored", required=True),
        "entry": Column("the time after which a row is at risk"),
        "strata": Column("the column, or columns, that make the strata", several=True),
        "weights": WEIGHTS,
    },
    weights_types=(SAMPLING, FREQUENCY),
    screens=True,
    in_place_of_intercept="the baseline hazard",
    in_r={
        "event": "Surv(time, event)",
        "entry": "Surv(start, stop, event)",
        "strata": "strata()",
        "cause": "Surv(time, status == ...)",
    },
    residuals=("martingale",),
    prediction="hazard",
    native_fitters=(
        NativeFitter("R", "survival::coxph"),
        NativeFitter(
            "statsmodels",
            "PHReg",
            takes_weights=False,
            needs_covariate=True,
            takes_negative_times=False,
        ),
        NativeFitter("lifelines", "CoxPHFitter", takes_offset=False, needs_covariate=True),
    ),
    left_to_native_fit=("effects", "survfit", "concordance"),
)
ORDINAL = Declaration(
    name="ordinal",
    columns={"groups": GROUPS, "weights": WEIGHTS},
    weights_types=(SAMPLING, FREQUENCY),
    screens=True,
    in_place_of_intercept="the set of cut points",
    residuals=("probability",),
    prediction="probability of each level",
    native_fitters=(
        NativeFitter("R", "MASS::polr", needs_full_rank=True, least_levels=3, holds_robust=False),
        NativeFitter("statsmodels", "OrderedModel", takes_weights=False),
    ),
)
QUANTILE = Declaration(
    name="quantile",
    columns={"groups": GROUPS, "weights": WEIGHTS},
    weights_types=(SAMPLING, FREQUENCY),
    in_r={"q": "tau"},
    prediction="quantile",
    native_fitters=(
        NativeFitter(
            "R", "quantreg::rq", takes_offset=False, needs_full_rank=True, holds_robust=False
        ),
        NativeFitter("statsmodels", "QuantReg", takes_weights=False, takes_offset=False),
    ),
)
EQUATIONS = Declaration(
    name="equations",
    columns={"groups": GROUPS},
    functions=("fit", "equations"),
    without_offset=(
        "`fit` could not see the formula's offset. Read it from `data` in both functions."
    ),
    without_weights="Read weights from `data` in both functions. For counts, repeat the rows.",
    without_ridge="Its ridge needs a working variance, which your own equations do not have.",
    prediction="linear predictor",
    has_derivative=False,
    without_native_fit="Only your own `fit` knows this model, so call that.",
)
