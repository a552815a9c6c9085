"""One module for each command, found by its file's name, with `-` for `_`.

A module's docstring is the command's help, and its first line the summary. The module defines
`add_arguments(parser)` and `run(chosen)`, which returns the exit status, or None for 0.
"""
