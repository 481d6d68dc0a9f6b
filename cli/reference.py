"""Write docs/cli.md from the commands themselves. `make docs` runs this."""

import inspect
import sys
from collections.abc import Iterator
from typing import Any

from typer.main import get_command

from .main import app

_START = """# Commands

<!-- Written by `make docs`. Edit the commands' help, not this page. -->

    regdb [GLOBAL OPTIONS] COMMAND ...

Results go to standard output, as a table on a terminal and as TSV in a pipe. Notices go to standard error.
`regdb --install-completion` sets up the Tab key for commands, options and the names of stored results.
"""


def commands(group: Any = None, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each command with its full name, in the order of use."""
    group = group or get_command(app)
    for name in group.list_commands(None):
        if hasattr(command := group.commands[name], "commands"):
            yield from commands(command, f"{prefix}{name} ")
        else:
            yield prefix + name, command


def _row(parameter: Any) -> str:
    flags = [*parameter.opts, *parameter.secondary_opts] if parameter.param_type_name == "option" else []
    usage = f"{', '.join(flags)} {parameter.metavar or ''}".strip()
    default = parameter.show_default if isinstance(parameter.show_default, str) else parameter.default
    if parameter.required:
        default = "required"
    elif isinstance(default, bool):
        default = parameter.opts[0][2:] if default else ""
    cells = f"`{usage}`", parameter.help, "" if default is None else str(default)
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


def _table(command: Any) -> list[str]:
    rows = [_row(each) for each in command.params if "completion" not in each.name]
    return ["| Argument | Meaning | Default |", "|---|---|---|", *rows, ""] if rows else []


def page() -> str:
    lines = [_START, *_table(get_command(app))]
    for name, command in commands():
        lines += [
            f"## {name}",
            "",
            inspect.cleandoc(command.help).replace("Example: ", "    "),
            "",
            *_table(command),
        ]
    return "\n".join(lines)


if __name__ == "__main__":
    sys.stdout.write(page())
