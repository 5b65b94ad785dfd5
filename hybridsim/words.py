"""Recognise names and numbers as people type them, or copy them from the paper."""

import math
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

_GREEK = str.maketrans(
    {"η": "eta", "τ": "tau", "θ": "theta", "ψ": "psi", "β": "beta", "ω": "omega", "ᶿ": "theta"}
)
_DASHES = str.maketrans(dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212\uff0d", "-"))
_QUOTES = "\u2018\u2019\u201a\u201c\u201d\u201e\u00ab\u00bb"
_SYNONYMS = {
    "centre": "center",
    "omega0": "center",
    "omega": "frequencies",
    "beta": "phaselags",
    "lags": "phaselags",
    "kxtheta": "ktheta",
    "cauchy": "lorentzian",
    "lorentz": "lorentzian",
    "gaussian": "normal",
    "gauss": "normal",
    "quantiles": "quantile",
    "erdősrényi": "erdosrenyi",
    "barabásialbert": "barabasialbert",
    "regular": "randomregular",
    "bipartite": "randombipartite",
    "normalise": "normalize",
    "logarithmic": "log",
}
_WORDS = {"": None, "~": None, "null": None, ".nan": math.nan, "-.inf": -math.inf}
_WORDS |= dict.fromkeys((".inf", "+.inf", "∞"), math.inf)
_DECIMAL = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_FRACTION = re.compile(rf"([-+]?) *({_DECIMAL})? *(?:[*×·]? *(\\?pi|π))? *(?:/ *({_DECIMAL}))?")
_LONGEST_NUMBER = 400


def match(given: Any, names: Iterable[str]) -> Any:
    """Find the one of `names` that `given` spells, such as K_x for K^x. Failing that, give it back.

    K is the coupling's ceiling and k the coupling itself, so their case is never changed.
    """
    if not isinstance(given, str):
        return given
    bare = re.sub(r"[\s_^{}$\\-]", "", unicodedata.normalize("NFKC", _plain(given)))
    if bare in ("K", "k"):
        return bare
    folded = bare.lower().translate(_GREEK)
    folded = _SYNONYMS.get(folded, folded)
    return next((name for name in names if re.sub("[_-]", "", name).lower() == folded), given)


def scalar(given: Any) -> Any:
    """Turn text such as 1e3, 3pi/4 or null into a number or None, and give all else back."""
    if not isinstance(given, str) or len(given) > _LONGEST_NUMBER:
        return given
    text = _plain(given).lower()
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    found = _FRACTION.fullmatch(text)
    if found and (found[2] or found[3]) and float(found[4] or 1):
        sign, factor, pi, divisor = found.groups()
        return float(sign + (factor or "1")) * (math.pi if pi else 1) / float(divisor or 1)
    return _WORDS.get(text, given)


def _plain(text: str) -> str:
    return text.translate(_DASHES).strip().strip(_QUOTES)
