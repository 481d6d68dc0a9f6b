"""The `regdb` command: parse the arguments, call the library, show the result."""

from .console import ConsoleReporter

__all__ = ["ConsoleReporter"]
