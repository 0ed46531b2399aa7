"""`sova sensitivity`."""

from typing import Annotated, Any

from typer import Option

from sova.cli.options import reads_model
from sova.cli.output import Outcome, archives, delivers


@delivers
@archives
@reads_model
def sensitivity(
    model: Any,
    symbolic: Annotated[bool, Option("--symbolic", help="Formulas in the model's parameters.")] = False,
    variance: Annotated[bool, Option("--variance", help="Add the matrix for variances.")] = False,
    latex: Annotated[bool, Option("--latex", help="Print the symbolic matrix as a LaTeX table.")] = False,
) -> Outcome:
    """Show how far each source moves each characteristic."""
    from sova.report.latex import latex_table
    from sova.response import sensitivities

    result = sensitivities.sensitivity(model, symbolic=symbolic or latex, variance=variance)
    return Outcome(result, text=latex_table(result) if latex else None)
