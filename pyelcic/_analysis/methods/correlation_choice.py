"""How the working correlation came to be chosen, for a paragraph of methods."""

from pyelcic._results.methods_text import MethodsText, in_words

NAMES = {"ar1": "AR(1)", "car1": "continuous-time AR(1)"}
# The openings of the notes that say why selection was not joint.
REJECTED, UNTESTED, INVALID = (
    "No working correlation",
    "The working correlations cannot",
    "The estimated ",
)
TEST = "An empirical-likelihood test under the full model, at the 1% level,"


def describe_correlation(methods: MethodsText, is_default: bool) -> None:
    record = methods.record
    model, evidence = record.model, record.evidence
    chosen = model.corstrs[record.scores.corstr[0]]
    offered = evidence.corstrs if evidence else model.corstrs
    among, name = in_words(NAMES.get(own, own) for own in offered), NAMES.get(chosen, chosen)
    if "time" in record.require_source().sample.roles:
        methods.say(f"A unit's observations were ordered in time{methods.columns('time')}.")
    if model.lags:
        _jointly(methods, is_default, among if len(offered) > 1 else None, name)
    else:
        _in_stages(methods, among if len(offered) > 1 else None, name)
    if chosen == "car1":
        methods.say("It depends on the time between visits.", "the continuous-time correlation")
    elif chosen in {"ar1", "stationary"}:
        methods.say("It takes the visits as equally spaced.")


def _in_stages(methods: MethodsText, among: str | None, name: str) -> None:
    record = methods.record
    if any(note.startswith(REJECTED) for note in record.notes):
        rejected = f"{TEST} rejected the working correlation that fitted best."
        methods.say(rejected, "the test of the working correlations")
    methods.quote(UNTESTED)
    if any(note.startswith(INVALID) for note in record.notes):
        methods.quote(INVALID)
    elif among:
        methods.say(
            f"We first chose the working correlation, among {among}, by the Gaussian "
            f"pseudo-likelihood of the full model. The covariates were then selected under the "
            f"{name} correlation, which need not be the true one.",
            "the choice of correlation in stages",
        )
    else:
        why = ", as sampling weights require" * record.design.is_sampled
        methods.say(f"The working correlation was fixed as {name}{why}.")


def _jointly(methods: MethodsText, is_default: bool, among: str | None, name: str) -> None:
    if is_default:
        methods.say(
            f"{TEST} did not reject the working correlation that fitted best.",
            "the test of the working correlations",
        )
    lags = methods.record.model.lags
    equations = (
        f"equations for observations {in_words(map(str, lags))} visit{'s' * (lags != (1,))} apart"
    )
    if among:
        methods.say(
            f"The working correlation was selected together with the covariates, among {among}, "
            f"by adding {equations}. The {name} correlation was selected."
        )
    else:
        methods.say(f"The working correlation was fixed as {name}, and we added {equations}.")
