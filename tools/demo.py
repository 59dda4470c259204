"""The main job, on real data and on a simulated trial."""

from statsmodels.datasets import randhie

import pyelcic


def main() -> None:
    print("Doctor visits in the RAND Health Insurance Experiment: over-dispersed counts\n")
    visits = pyelcic.select_glm("mdvis ~ .", randhie.load_pandas().data, family="poisson")
    print(visits, visits.report(), sep="\n\n")

    print("\nA simulated trial: the truth is x1 + x2, with an exchangeable correlation of 0.5\n")
    data = pyelcic.simulate.panel(300, n_visits=4, seed=1)
    trial = pyelcic.select_gee(
        "y ~ x1 * x2 + x3", data, groups="id", time="visit", family="poisson"
    )
    print(trial, trial.best.summary(), sep="\n\n")


if __name__ == "__main__":
    main()
