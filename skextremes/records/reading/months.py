"""The names of the months in the main European languages."""

import re
import unicodedata
from collections import defaultdict

_NAMES = """
january february march april may june july august september october november december
januar februar märz april mai juni juli august september oktober november dezember
janvier février mars avril mai juin juillet août septembre octobre novembre décembre
enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre
gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre
janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro
januari februari maart april mei juni juli augustus september oktober november december
januari februari marts april maj juni juli augusti september oktober november desember
styczeń luty marzec kwiecień maj czerwiec lipiec sierpień wrzesień październik listopad grudzień
stycznia lutego marca kwietnia maja czerwca lipca sierpnia września października listopada grudnia
"""
_IRREGULAR = {"jänner": 1, "feber": 2, "mrz": 3, "mrt": 3, "maerz": 3, "setiembre": 9}
_ENGLISH = [name[:3] for name in _NAMES.split()[:12]]
_WORD = re.compile(r"([^\W\d_]{3,})\.?")


def _spellings() -> dict[str, int]:
    """Map each name, with or without accents, and each start of it that fits one month alone."""
    meanings = defaultdict(set)
    regular = ((name, place % 12 + 1) for place, name in enumerate(_NAMES.split()))
    for name, month in [*regular, *_IRREGULAR.items()]:
        bare = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
        for length in {3, 4, 5, len(name)}:
            meanings[name[:length]].add(month)
            meanings[bare[:length]].add(month)
    return {word: months.pop() for word, months in meanings.items() if len(months) == 1}


MONTH_OF_NAME = _spellings()
ENGLISH_MONTH = (
    r"(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    r"|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)"
)
ANY_MONTH = f"(?:{'|'.join(sorted(MONTH_OF_NAME, key=len, reverse=True))})"


def in_english(date: str) -> str:
    """Rewrite a date in plain text, such as '3. märz 1990' or '3 de enero de 1990'."""

    def short_name(word: re.Match[str]) -> str:
        month = MONTH_OF_NAME.get(word[1])
        return word[0] if month is None else _ENGLISH[month - 1] + " " * word[0].endswith(".")

    date = re.sub(r"(?<=\d)(?:er|o|\.)(?= [^\W\d])| del?(?= )", "", date)
    return re.sub(r" +(?=[-/ ])", "", _WORD.sub(short_name, date))
