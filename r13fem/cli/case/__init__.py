"""Case files: `case_file` reads `toml_text` by `keys`, `schema` and `sweep`; `objects` builds."""
