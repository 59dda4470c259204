"""How the working correlation came to be chosen, for a paragraph of methods."""

from pyelcic._diagnostics import Code, find
from pyelcic._errors import in_words
from pyelcic._results.methods_text import MethodsText

NAMES = {"ar1": "AR(1)", "car1": "continuous-time AR(1)"}
TEST = "the test of the working correlations"


def describe_correlation(methods: MethodsText, is_default: bool) -> None:
    record = methods.record
    model, evidence = record.model, record.evidence
    chosen = model.corstrs[record.scores.corstr[0]]
    offered = evidence.corstrs if evidence else model.corstrs
    among = in_words(NAMES.get(own, own) for own in offered) if len(offered) > 1 else None
    name = NAMES.get(chosen, chosen)
    if chosen in {"ar1", "stationary"}:
        name += ", with the visits taken as equally spaced"
    if model.lags:
        _jointly(methods, is_default, among, name)
    else:
        _in_stages(methods, among, name)
    if chosen == "car1":
        methods.claim("the continuous-time correlation")


def describe_given_correlations(methods: MethodsText) -> None:
    """Say which correlation each of another program's fits had."""
    scores, model = methods.record.scores, methods.record.model
    names = [NAMES.get(own, own) for own in model.corstrs]
    if len(names) == 1:
        methods.say(f"The working correlation was {names[0]}.")
        return
    each = in_words(names[code] for code in scores.corstr[scores.candidate.argsort()])
    untested = "" if model.lags else " Only their mean equations were scored."
    methods.say(
        f"Their working correlations were {each}; the winner's was {names[scores.corstr[0]]}."
        + untested
    )


def _in_stages(methods: MethodsText, among: str | None, name: str) -> None:
    record = methods.record
    if find(record.notes, Code.CORRELATION_REJECTED):
        methods.say("A test at the 1% level rejected the best working correlation.", TEST)
    if untested := find(record.notes, Code.CORRELATION_UNTESTED):
        methods.say(f"The correlations could not be tested, because {untested.values['reason']}.")
    if invalid := find(record.notes, Code.CORRELATION_INVALID):
        corstr = invalid.values["corstr"]
        methods.say(
            f"The estimated {NAMES.get(corstr, corstr)} correlation was invalid, so the working "
            "correlation was independence."
        )
    elif among:
        methods.say(
            f"The working correlation ({name}) was chosen before the covariates, among {among}, by "
            "the full model's Gaussian pseudo-likelihood.",
            "the choice of correlation in stages",
        )
    else:
        methods.say(f"The working correlation was {name}.")


def _jointly(methods: MethodsText, is_default: bool, among: str | None, name: str) -> None:
    lags = methods.record.model.lags
    equations = f"equations for {'lag' if len(lags) == 1 else 'lags'} {in_words(map(str, lags))}"
    if among:
        methods.say(
            f"The working correlation ({name}) was selected with the covariates, among {among}, "
            f"by {equations}."
        )
    else:
        methods.say(f"The working correlation ({name}) was fixed, and had {equations}.")
    if is_default:
        methods.say("A test at the 1% level did not reject the best correlation.", TEST)
