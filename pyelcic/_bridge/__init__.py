"""What the R package calls through reticulate. It is no public interface, and never uses rpy2."""

from pyelcic._bridge.job import Job
from pyelcic._version import __version__

# Raise this whenever the messages change; the R package refuses any other value than its own.
PROTOCOL = 5

__all__ = ["PROTOCOL", "Job", "__version__"]
