"""Stream-of-variation analysis and tolerance synthesis for multistage machining. See docs/python.md."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "1.0.0"

# Each name is imported on first use, so that `sova --help` does not wait for NumPy.
_HOMES = {
    "InfeasibleError": "errors",
    "InputError": "errors",
    "SovaError": "errors",
    "UnsupportedError": "errors",
    "Model": "model.model",
    "StateSpace": "process.state_space",
    "Plan": "files.plan",
    "from_dict": "files.plan",
    "load": "files.loading",
    "save": "files.saving",
    "analyze": "evaluators.analyzing",
    "sensitivity": "response.sensitivities",
    "whatif": "response.deviations",
    "allocate": "synthesis.allocating",
    "fit_cost": "synthesis.cost_fitting",
    "compare": "layout.comparing",
    "improve": "layout.improving",
    "study": "studies.running",
    "load_study": "studies.loading",
    "write_h5": "studies.archiving",
    "write_csv": "report.spreadsheet",
    "write_html": "report.page",
}
__all__ = list(_HOMES)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'sova' has no attribute {name!r}")
        return getattr(import_module(f"sova.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return sorted([*_HOMES, "__version__"])
