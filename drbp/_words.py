"""How names are compared, wherever a user's spelling meets ours."""

import re
import unicodedata


def fold(text: str) -> str:
    """Letters and digits alone, without case or accents."""
    text = text if text.isascii() else unicodedata.normalize("NFKD", text)
    return re.sub(r"[\W_]", "", text.casefold())
