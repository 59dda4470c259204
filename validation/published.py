"""The rates that Chen, Wang, Wu and Li report, each from 500 runs."""

RUNS = 500

# Table 1: (n, negative binomial size) to the rate of the true model for AIC, GIC, BIC and ELCIC.
OVER_DISPERSION = {
    (100, None): (0.852, 0.798, 0.980, 0.950),
    (100, 8): (0.786, 0.792, 0.926, 0.940),
    (100, 2): (0.592, 0.714, 0.774, 0.850),
    (200, None): (0.830, 0.800, 0.978, 0.962),
    (200, 8): (0.718, 0.776, 0.916, 0.952),
    (200, 2): (0.562, 0.764, 0.814, 0.946),
    (400, None): (0.848, 0.810, 0.990, 0.990),
    (400, 8): (0.746, 0.820, 0.938, 0.968),
    (400, 2): (0.576, 0.772, 0.804, 0.980),
}

# (n, visits) to Table 2's joint rates for ELCIC, QIC and QIC/b, then the supplement's mean-only
# rates for ELCIC and QIC.
LONGITUDINAL = {
    (100, 3): (0.844, 0.494, 0.570, 0.956, 0.860),
    (300, 3): (0.958, 0.574, 0.640, 0.978, 0.884),
    (100, 5): (0.946, 0.834, 0.920, 0.966, 0.890),
    (300, 5): (0.980, 0.894, 0.984, 0.982, 0.900),
}

# Table 3: n and criterion to squared error, false positives, then the rates of the true mean,
# the true correlation, and both.
PENALIZED = {
    100: {
        "CV": (0.017, 1.710, 0.225),
        "ELCIC1": (0.016, 0.595, 0.575),
        "ELCIC2": (0.016, 0.610, 0.565, 0.91, 0.52),
    },
    200: {
        "CV": (0.007, 1.825, 0.190),
        "ELCIC1": (0.007, 0.405, 0.655),
        "ELCIC2": (0.007, 0.405, 0.655, 0.975, 0.64),
    },
}

# The supplement: n to the true model's rate with both models right, the outcome model wrong, and
# the propensity wrong.
AIPW = {250: (0.932, 0.916, 0.928), 500: (0.950, 0.952, 0.958)}

# The supplement: (negative binomial size, n) to the exact-selection rates of CV, BIC and ELCIC.
ULTRA_HIGH = {
    (None, 250): (0.52, 0.74, 0.59),
    (None, 500): (0.71, 0.96, 0.89),
    (None, 750): (0.72, 0.98, 0.92),
    (2, 250): (0.05, 0.00, 0.07),
    (2, 500): (0.17, 0.00, 0.27),
    (2, 750): (0.24, 0.00, 0.39),
    (4, 250): (0.13, 0.03, 0.23),
    (4, 500): (0.34, 0.01, 0.51),
    (4, 750): (0.47, 0.01, 0.59),
    (6, 250): (0.24, 0.08, 0.28),
    (6, 500): (0.47, 0.08, 0.54),
    (6, 750): (0.49, 0.02, 0.61),
}
