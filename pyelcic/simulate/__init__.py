"""The ELCIC paper's designs with your own parameters, and studies that repeat them."""

from pyelcic.simulate._designs import aipw, dropout, glm, panel, wide
from pyelcic.simulate._study import study

__all__ = ["aipw", "dropout", "glm", "panel", "study", "wide"]
