"""The kinds of estimating equations. `base` is what the rest of the package asks of one."""
