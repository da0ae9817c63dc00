"""One module per command, named after it, with `add_arguments(parser)` and `execute(arguments)`.

The first line of a module's docstring is its help. Every module is imported for `--help`, so each imports
the library inside `execute`.
"""
