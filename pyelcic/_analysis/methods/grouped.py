"""Rows that may be grouped into units, with no working correlation among them."""

from abc import ABC

from pyelcic._analysis.interfaces import Method
from pyelcic._errors import Diagnostics
from pyelcic._inputs.clusters import Order, arrange_clusters
from pyelcic._inputs.formulas import Formulas
from pyelcic._inputs.sample import Data, Sample, complete_rows, sample_of


class Grouped(Method, ABC):
    def draw(self, data: Data, formulas: Formulas, diagnostics: Diagnostics) -> Sample:
        usable = complete_rows(data, formulas, diagnostics)
        if not data.groups:
            return sample_of(data, usable)
        rows, panel, _ = arrange_clusters(
            data.groups, None, usable, Order.IRRELEVANT, False, diagnostics
        )
        return sample_of(data, usable, (rows, panel))
