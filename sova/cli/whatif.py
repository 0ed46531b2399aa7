"""`sova whatif`."""

from typing import Annotated, Any

from typer import Argument

from sova.cli.options import pairs, reads_model
from sova.cli.output import delivers


@delivers
@reads_model
def whatif(
    model: Any,
    errors: Annotated[
        list[str] | None,
        Argument(metavar="SOURCE=ERROR...", help='Such as op10.pin3=0.02 or "op10.machine.rz=20 arcsec".'),
    ] = None,
) -> Any:
    """Show the linear and the exact response to given errors."""
    from sova.response import deviations

    return deviations.whatif(model, pairs(errors, "errors"))
