"""The `regdb` command: parse the arguments, call the library, show the result."""
