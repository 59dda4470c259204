import sys

from validation.runner import publish
from validation.studies.coverage import after_selection, few_clusters
from validation.studies.other_equations import other_equations
from validation.studies.small import small_samples, wrong_covariances
from validation.studies.wide import wide_data, window_search

STUDIES = (
    small_samples,
    wrong_covariances,
    wide_data,
    window_search,
    few_clusters,
    after_selection,
    other_equations,
)

if __name__ == "__main__":
    publish("validation.md", STUDIES, sys.argv[1:])
