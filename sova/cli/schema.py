"""`sova schema`."""

from sova.cli.output import print_json


def schema() -> None:
    """Print the JSON Schema of a model file, for an editor."""
    from sova.files.schema import json_schema

    print_json(json_schema())
