"""Sizes past which input is refused, before the memory is claimed."""

MAX_MEAN_STRUCTURES = 2**16
WINDOW_BUDGET = 2**16
GUESS_BUDGET = 2**20
MAX_EQUATIONS = 1_000
MAX_INTERACTIONS = 50_000
MAX_VISITS = 500
MAX_UNSTRUCTURED_VISITS = 50
MAX_LEVELS = 1_000
MAX_TEXT_LEVELS = 100
MAX_SCREENED_COLUMNS = 300
MAX_ORDINAL_LEVELS = 50
MAX_REPEATED_ROWS = 1_000_000
MAX_IMPUTATIONS = 1_000
MAX_RUNS = 100_000
LONG_SEARCH = 3 * 10**8  # candidates × rows × equations, past which the guided search is offered
EXHAUSTIVE_FITS = 500_000  # candidates × runs, past which a bootstrap takes the window
