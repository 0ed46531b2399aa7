"""One module for each kind of result, each with a function `view(result) -> View`."""

from importlib import import_module

from sova.report.tables import View
from sova.results import Result


def view_of(result: Result) -> View:
    view: View = import_module(f"{__name__}.{result.kind}").view(result)
    return view
