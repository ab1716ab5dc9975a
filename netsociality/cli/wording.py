"""The library's advice in the command's own words: `directed=True` becomes `--directed`."""

from __future__ import annotations

import re

_SWITCHES = {
    **{f"{name}=True": f"--{name}" for name in ("directed", "bipartite", "header", "dayfirst")},
    **{
        f"{name}=True": f"--{name}"
        for name in ("verbatim", "multigraph", "reciprocity", "persistence", "communities")
    },
    **{f"{name}=False": f"--no-{name}" for name in ("bipartite", "header", "weight")},
    "directed=False": "--undirected",
    "dayfirst=False": "--monthfirst",
    "folds=None": "--folds 0",
}
_FLAGS = (
    "columns|decimal|delimiter|encoding|every|exposure|factors|family|folds|format|homophily|"
    "impossible|layer|link|max_nominations|missing_codes|negative|nobody|nodes|outcome_family|"
    "positions|relation|role|sheet|time|trials|weight|within"
)
_PHRASES = {
    r"\bfamily=(?='(binary|count)'|'normal'.*'count'|'normal'\.$)": "outcome_family=",
    r"To fit them, pass weight=.*": "To fit them, pass --family negative-binomial.",
    r"snapshots\(events, every=(?:'(\w+)'|\.\.\.)\)": r"--every \1",
    r", or fit\(\) to have": ", or leave it out to have",
    r"Call (?=fit\()": "Pass ",
    r"Pass target_accept=0.99, for shorter steps, or fit": "Fit",
    r"fit\('(\w+)'\)": r"--method \1",
    r"or an empty list|or give an empty list": "or ''",
    r"(?:list|pass) (the pair|those pairs|them|their pairs)(?: to the model)? (?:in|as) missing=": (
        r"give \1 the weight NA"
    ),
    r"(?:pass|in) present=": "pass --listed-only",
    r"(chains, )?draws, warmup or thin(, which was \d+)?": "--draws, --warmup or --chains",
    r"Raise draws or chains": "Raise --draws or --chains",
    r"raise (chains|draws)": r"raise --\1",
    r"Raise draws": "Raise --draws",
    r"(?<=Use )(Sociality|Community|Class)Model\b": lambda match: f"--model {match[1].lower()}",
    r"\bdifferences(?:=|(?= needs))": "--difference",
    r"\bmax_nominations\b(?!=)": "--max-nominations",
    r"\bpair_covariates\b": "--pair-covariate",
}
_ADVICE = re.compile(
    r"""(?P<quoted>(?<![\w=])(?:'[^']*'|"[^"]*"))"""  # the user's own text
    r"|(?:\w+=)?(?:True|False) \((?P<flag>--[\w-]+)\)"
    r"|(?P<name>columns|weight) \(--(?P=name)\)"
    r"|(?P<switch>\b\w+=(?:True|False|None)\b)"
    rf"""|\b(?P<option>{_FLAGS})=(?:'(?P<value>[^']*)'|(?P<number>\d+))?"""
    r"| \(--[^()]*\)"
)


def in_own_words(message: str) -> str:
    for phrase, replacement in _PHRASES.items():
        message = re.sub(phrase, replacement, message)  # type: ignore[call-overload]
    return _ADVICE.sub(_translated, message)


def _translated(advice: re.Match[str]) -> str:
    if advice["switch"]:
        return _SWITCHES.get(advice[0], advice[0])
    if advice["name"]:
        return f"--{advice['name']}"
    if not advice["option"]:
        return advice["quoted"] or advice["flag"] or ""
    flag, value = f"--{advice['option'].replace('_', '-')}", advice["number"] or advice["value"]
    if value is None:
        return flag
    return f"{flag} {value if re.fullmatch(r'[a-zA-Z0-9-]+', value) else repr(value)}"
