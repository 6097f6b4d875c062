"""Case files, from their text to a `Problem`.

`toml_text` parses the text. `case_file` checks its tables against the `keys`, whose checks are
built from `schema`, and expands any `sweep`. `objects` turns the tables into Python objects.
"""
