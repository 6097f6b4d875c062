"""The parameters of a .geo script: which there are, how to set each, and whether that worked.

Gmsh lets its caller set initial variables, and values in its parameter database ONELAB. It accepts
any name without complaint, so the script's text must decide which names are parameters. A number or
string `gap` is one if the script, or a file that it includes, has any of these:

    DefineConstant[ gap = 1 ];
    If (!Exists(gap)), or a use of gap with no default
    gap = DefineNumber[1, Name "Sizes/gap"];    likewise DefineString
    gap = GetNumber("Sizes/gap", 1);            likewise GetString

The last two can also be set as "Sizes/gap". After a plain `gap = 1;` the parameter is refused. One
that the script never uses, or goes on to overwrite, gives a warning.
"""

import math
import re
from collections.abc import Iterable, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

from r13fem.support.errors import InputError, unknown_name

type Parameters = Mapping[str, float | str]

_STRING_OR_COMMENT = re.compile(r'("[^"]*")|//[^\n]*|/\*.*?\*/', re.DOTALL)
_STRING = re.compile(r'"[^"]*"')
_NAME = r"(?<![\w.])([A-Za-z_]\w*)"
_FETCH = r"(?:Define|Get)(Number|String)\s*[(\[]"
_ONELAB_NAME = re.compile(r'\b(?:Name|Get(?:Number|String)\s*[(\[])\s*"([^"]+)"')
_TEXT = r'\{?\s*(?:"|(?:Str|StrCat|Sprintf|DefineString|GetString)\b)'


def without_comments(text: str) -> str:
    return _STRING_OR_COMMENT.sub(lambda match: match[1] or " ", text)


class Declarations:
    """The parameters that the file `path` declares, given its text and that of its includes."""

    def __init__(self, scripts: Iterable[str], path: Path) -> None:
        self._path = path
        self.text = "\n".join(map(without_comments, dict.fromkeys(scripts)))
        self._code = _STRING.sub('""', self.text)
        self._constants = _constants(self._code)
        self._onelab = _ONELAB_NAME.findall(self.text)
        # A variable that is fetched from ONELAB, and its name there, if the script spells it out.
        self._fetched = {
            match[1]: next(iter(_ONELAB_NAME.findall(match[0])), "")
            for match in re.finditer(rf'{_NAME}\s*=\s*{_FETCH}(?:"[^"]*"|[^;"])*', self.text)
        }

    def job(self, parameters: Parameters) -> dict[str, dict[str, Any]]:
        """The variables and ONELAB values that set these parameters, or an InputError."""
        job: dict[str, dict[str, Any]] = {"variables": {}, "onelab": {}}
        for name, value in parameters.items():
            store, key = self._place(name)
            job[store][key] = self._checked(name, value)
        return job

    def numbers(self, parameters: Parameters) -> dict[str, Any]:
        """Those parameters that can be tried as variables before the whole script is known."""
        plain = {name: value for name, value in parameters.items() if str(name).isidentifier()}
        return {name: v if isinstance(v, str) else number(name, v) for name, v in plain.items()}

    def opened(self, script: str, parameters: Parameters) -> str:
        """The script, with DefineConstant put around those parameters that have no ONELAB name."""
        for name in parameters:
            if self._fetched.get(name) == "" and name not in self._constants:
                statement = rf'(?<![\w.])({name}\s*=\s*{_FETCH}(?:"[^"]*"|[^;"])*)'
                script = re.sub(statement, r"DefineConstant[\1]", script)
        return script

    def doubts(self, parameters: Parameters, final: Mapping[str, list[Any]]) -> list[str]:
        """Warnings for parameters that may have had no effect, given their `final` values."""
        notes = []
        for name, value in parameters.items():
            store, key = self._place(name)
            word = rf"(?<![\w.]){re.escape(name)}\b"
            if final[key] != [value] and store == "onelab":
                raise InputError(f"{self._path} sets {name!r} itself: it is read-only.")
            rescaled = re.search(rf"{word}\s*(?:[-+*/]=|=(?!=)[^;{{,=]*{word})", self._code)
            again = name in self._fetched and re.search(rf"{word}\s*=\s*[-\d.]", self._code)
            if (final[key] != [value] and not rescaled) or again:
                notes.append(
                    f"The parameter {name!r} may have no effect: {self._path} also assigns it "
                    "a value of its own."
                )
            elif self._is_unused(name, word):
                notes.append(f"The parameter {name!r} has no effect: {self._path} never uses it.")
        return notes

    def _is_unused(self, name: str, word: str) -> bool:
        # Indexed names, as in a~{i}, and the database reach a value without its variable's name.
        indirect = re.search(r"~|\b(S2N|StringToName|GetNumber|GetString)\b", self._code)
        declared = name in self._constants or name in self._fetched
        return declared and not indirect and len(re.findall(word, self._code)) == 1

    def _place(self, name: str) -> tuple[str, str]:
        """Whether Gmsh takes this parameter as a variable or through ONELAB, and by which name."""
        if name in self._constants or self._fetched.get(name) == "":
            return "variables", name
        if name in self._fetched or name in self._onelab:
            return "onelab", self._fetched.get(name, name)
        stem = re.sub(r"(_\d+)+$", "", str(name))  # a~{1} is a_1
        if stem in self._constants and re.search(rf"\b{stem}\s*~", self._code):
            return "variables", name
        word = rf"(?<![\w.]){re.escape(str(name))}\b"
        valid = dict.fromkeys([*self._constants, *self._fetched])
        valid |= dict.fromkeys(re.findall(r'\bGet(?:Number|String)\s*[(\[]\s*"([^"]+)"', self.text))
        error = unknown_name(f"parameter of {self._path}:", name, valid)
        if given := re.search(rf"{word}\s*(?:\(\)|\[\])?\s*=(?!=)\s*([^;]*)", self.text):
            raise InputError(
                f"{error} The script assigns {name} itself. To make it a parameter, write "
                f"DefineConstant[ {name} = {given[1]} ];"
            )
        undefined = re.search(rf"[=,({{*/+-]\s*{word}\s*[-+*/^%<>=,;:)}}\]]", self._code)
        if undefined and name != "Pi" and not re.search(rf"\bFor\s+{word}", self._code):
            return "variables", name  # as for gmsh -setnumber, with no default
        raise error

    def _checked(self, name: str, value: Any) -> float | str:
        key = re.escape(name)
        default = re.search(rf"(?<![\w.]){key}\s*=(?!=)\s*({_TEXT})?", self.text)
        if default and not default[1]:
            return number(name, value)
        if default and not isinstance(value, str):
            raise InputError(f"The parameter {name!r} must be a string, not {value!r}.")
        numeric = re.search(rf'\bGetNumber\s*[(\[]\s*"{key}"', self.text)
        return value if isinstance(value, str) and not numeric else number(name, value)


def number(name: str, value: Any) -> float:
    if not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"The parameter {name!r} must be a finite number, not {value!r}.")
    return float(value)


def _constants(code: str) -> list[str]:
    """The names in Exists(...) and DefineConstant[...], whose entries need no commas."""
    names = re.findall(r"\bExists\s*[(\[]\s*(\w+)", code)
    for entries in re.findall(r"\bDefineConstant\s*[(\[]([^;]*)[)\]]\s*;", code):
        count = 1
        while count:  # what is in nested brackets is no entry
            entries, count = re.subn(r"~?[({\[][^(){}\[\]]*[)}\]]", "#", entries)
        for first, later in re.findall(rf"(?:^|,)\s*(\w+)|{_NAME}[\s#]*=(?!=)", entries):
            names.append(first or later)
    return list(dict.fromkeys(names))
