"""Case files: `toml_text` parses, `read` checks by `keys` and `sweep`, and `objects` builds."""
