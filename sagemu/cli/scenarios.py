"""`sagemu scenarios`."""

import tomllib
from typing import Annotated

import typer

from sagemu.cli.console import print_table
from sagemu.core.errors import InputError, suggestion
from sagemu.core.shipped import shipped_files


def command(name: Annotated[str | None, typer.Argument(help="Print this scenario's file, to copy.")] = None) -> None:
    """List the scenarios that come with sagemu, or print one."""
    texts = {each: path.read_text(encoding="utf-8") for each, path in shipped_files("scenarios").items()}
    if name is None:
        print_table(
            ("Name", "What it shows"), [(each, tomllib.loads(text)["description"]) for each, text in texts.items()]
        )
    elif name in texts:
        print(texts[name], end="")
    else:
        raise InputError(f"No scenario '{name}' comes with sagemu. {suggestion(name, texts)}")
