import sys

from validation.runner import publish
from validation.studies.close_visits import close_visits
from validation.studies.covariances import wrong_covariances
from validation.studies.coverage import (
    after_selection,
    few_clusters,
    few_clusters_other_equations,
    window_bootstrap,
)
from validation.studies.curves import curves
from validation.studies.exposure import exposure
from validation.studies.imputations import imputations
from validation.studies.other_equations import other_equations
from validation.studies.sampling_weights import sampling_weights
from validation.studies.searches import searches
from validation.studies.small import rare_terms, small_samples
from validation.studies.small_strata import small_strata
from validation.studies.small_variants import small_variants
from validation.studies.wide import wide_cox_and_ordinal, wide_data

STUDIES = (
    small_samples,
    rare_terms,
    small_variants,
    wrong_covariances,
    close_visits,
    wide_data,
    wide_cox_and_ordinal,
    searches,
    few_clusters,
    few_clusters_other_equations,
    after_selection,
    window_bootstrap,
    exposure,
    sampling_weights,
    other_equations,
    small_strata,
    imputations,
    curves,
)

if __name__ == "__main__":
    publish("validation.md", STUDIES, sys.argv[1:])
