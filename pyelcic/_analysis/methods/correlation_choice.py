"""How the working correlation came to be chosen, for a paragraph of methods."""

from pyelcic._results.account import Account, in_words

NAMES = {"ar1": "AR(1)", "car1": "continuous-time AR(1)"}
# The openings of the notes that say why selection was not joint.
REASONS = ("No working correlation", "The working correlations cannot", "The test of the working")
INVALID = "The estimated "


def describe_correlation(account: Account, is_default: bool) -> None:
    record = account.record
    model, evidence = record.model, record.evidence
    chosen = model.corstrs[record.scores.corstr[0]]
    offered = evidence.corstrs if evidence else model.corstrs
    among, name = in_words(NAMES.get(own, own) for own in offered), NAMES.get(chosen, chosen)
    if "time" in record.require_source().sample.roles:
        account.say(f"A unit's observations were ordered in time{account.columns('time')}.")
    if model.lags:
        _jointly(account, is_default, among if len(offered) > 1 else None, name)
    elif any(note.startswith(INVALID) for note in record.notes):
        account.quote(*REASONS, INVALID)
    elif len(offered) > 1:
        account.quote(*REASONS)
        account.say(
            f"We first chose the working correlation, among {among}, by the Gaussian "
            f"pseudo-likelihood of the full model. The covariates were then selected under the "
            f"{name} correlation, which need not be the true one.",
            "the choice of correlation in stages",
        )
    else:
        why = ", as sampling weights require" * record.design.is_sampled
        account.say(f"The working correlation was fixed as {name}{why}.")
    if chosen == "car1":
        account.say("It depends on the time between visits.", "the continuous-time correlation")


def _jointly(account: Account, is_default: bool, among: str | None, name: str) -> None:
    if is_default:
        account.say(
            "A test under the full model, at the 1% level, did not reject the working correlation "
            "that fitted best.",
            "the test of the working correlations",
        )
    lags = account.record.model.lags
    equations = (
        f"equations for the correlation at lag{'s' * (len(lags) > 1)} {in_words(map(str, lags))}"
    )
    if among:
        account.say(
            f"The working correlation was selected together with the covariates, among {among}, "
            f"by adding {equations}. The {name} correlation was selected."
        )
    else:
        account.say(f"The working correlation was fixed as {name}, and we added {equations}.")
