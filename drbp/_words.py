"""How names are compared, wherever a user's spelling meets ours."""

import re
import unicodedata

_UNITS = re.compile(
    r"(in|per)?(km|mi|miles|m|min|usd|eur|gbp|units?|deg|degrees|day|week|month|year|period|\d{4})$"
)


def fold(text: str) -> str:
    """Letters and digits alone, without case or accents."""
    text = text if text.isascii() else unicodedata.normalize("NFKD", text)
    return re.sub(r"[\W_]", "", text.casefold())


def rank(header: str, words: tuple[str, ...]) -> int | None:
    """How good a match the header is for one of the words, 0 being the best; None for none."""
    bare = fold(re.sub(r"[(\[].*[)\]]", "", header))
    for penalty, form in enumerate((fold(header), bare, _UNITS.sub("", bare))):
        for word in (form, form.removesuffix("s")):
            if word in words and (penalty < 2 or len(word) > 2):
                return words.index(word) + penalty * len(words)
    return None
