"""Rows that may be grouped into units, with no working correlation among them."""

from abc import ABC

import numpy as np

from pyelcic._analysis.interfaces import Method
from pyelcic._diagnostics import Diagnostics
from pyelcic._inputs.clusters import Order, arrange_clusters
from pyelcic._inputs.formulas import Formulas
from pyelcic._inputs.sample import Data, Sample, complete_rows, sample_of


class Grouped(Method, ABC):
    def draw(self, data: Data, formulas: Formulas, diagnostics: Diagnostics) -> Sample:
        usable = complete_rows(data, formulas, diagnostics)
        if not data.groups:
            return sample_of(data, np.flatnonzero(usable))
        return arrange_clusters(data, usable, Order.IRRELEVANT, False, diagnostics)
