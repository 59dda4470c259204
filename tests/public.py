"""What the package offers, by the names that users type."""

import inspect

import pyelcic


def members(kind):
    """A class's public methods, properties and fields, without those that built-in bases give."""
    bases = [base for base in kind.__mro__ if base.__module__.startswith("pyelcic")]
    names = [name for base in bases for name in [*vars(base), *inspect.get_annotations(base)]]
    return [name for name in dict.fromkeys(names) if not name.startswith("_")]


EXPORTED = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (pyelcic, pyelcic.r, pyelcic.simulate)
    for name in module.__all__
    if callable(getattr(module, name))
}
CLASSES = {name: value for name, value in EXPORTED.items() if inspect.isclass(value)}
FUNCTIONS = {name: value for name, value in EXPORTED.items() if inspect.isfunction(value)} | {
    f"{name}.{method}": function
    for name, value in CLASSES.items()
    for method, function in inspect.getmembers(value, inspect.isfunction)
    if not method.startswith("_")
}
