"""`sova methods`."""

import typer

from sova.cli.output import AsJson, print_json


def methods(as_json: AsJson = False) -> None:
    """List the methods of `analyze` and `allocate`."""
    from sova import plugins
    from sova.results import plain

    groups = {"evaluators": plugins.describe(plugins.EVALUATORS), "allocators": plugins.describe(plugins.ALLOCATORS)}
    if as_json:
        print_json({key: {method.name: plain(method) for method in group} for key, group in groups.items()})
        return
    for command, group in zip(("analyze", "allocate"), groups.values(), strict=True):
        typer.echo(f"sova {command} --method")
        for method in group:
            options = f" Options: {', '.join(method.options)}." if method.options else ""
            typer.echo(f"  {method.name:<17} {method.error or method.summary}{options}")
