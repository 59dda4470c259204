import sys

from validation.runner import publish
from validation.studies.small import small_samples, wrong_covariances
from validation.studies.wide import wide_data, window_search

STUDIES = (small_samples, wrong_covariances, wide_data, window_search)

if __name__ == "__main__":
    publish("validation.md", STUDIES, sys.argv[1:])
