"""What the words and signs in a price list mean: its columns, its units and its currency."""

import re
import unicodedata
from typing import NamedTuple

from pipeopt.network.text.numerals import readings, settle

_CURRENCY_SIGNS = {
    "us$": "USD", "r$": "BRL", "a$": "AUD", "au$": "AUD", "c$": "CAD", "ca$": "CAD", "nz$": "NZD",
    "$": "$", "€": "EUR", "euro": "EUR", "euros": "EUR", "£": "GBP", "¥": "¥", "元": "CNY",
    "rmb": "CNY", "yuan": "CNY", "円": "JPY", "₹": "INR", "rs": "Rs", "₽": "RUB", "руб": "RUB",
    "₩": "KRW", "원": "KRW", "₺": "TRY", "zł": "PLN", "kč": "CZK", "kr": "kr",
}  # fmt: skip
_CURRENCY_CODES = (
    "usd eur gbp cny jpy inr chf aud cad nzd brl mxn ars clp cop zar rub krw pln czk huf sek nok "
    "dkk aed sar egp ngn kes idr myr php thb vnd sgd hkd twd pkr bdt irr ils uah"
)
_CURRENCIES = _CURRENCY_SIGNS | {code: code.upper() for code in _CURRENCY_CODES.split()}
_LONGEST_TEXT = 400  # of a cell; more is prose, and slow to search
_LETTER = "a-zа-я"


def words(alternatives: str) -> str:
    return rf"(?<![{_LETTER}])(?:{alternatives})(?![{_LETTER}])"


def _sign(sign: str) -> str:
    is_word = re.match(f"[{_LETTER}]", sign)
    return rf"(?<![{_LETTER}])k?{re.escape(sign)}(?![{_LETTER}])" if is_word else re.escape(sign)


_CURRENCY = re.compile("|".join(map(_sign, sorted(_CURRENCIES, key=len, reverse=True))))
_SCALES = {
    1e6: re.compile(words("millions?") + r"|10\^6"),
    1e4: re.compile("万"),
    1e3: re.compile(words("thousands?|тыс|k(?:[$€£]|usd|eur|gbp)|'000s?") + r"|10\^3|千[元円]"),
}
_SIZE_UNITS = {
    "mm": re.compile(words("mm|millimet(?:er|re)s?|мм") + "|毫米"),
    "cm": re.compile(words("cm")),
    "in": re.compile(
        words("in(?! [a-z])|inch(?:es)?|zoll|pulg(?:adas)?|pol|pouces?|nps") + "|[\"”]|''|′′|英寸"
    ),
    "m": re.compile(words("m|met(?:er|re)s?")),
    "ft": re.compile(words("ft|feet")),
}  # fmt: skip
_NOMINAL_MILLIMETRES = re.compile(words("dn|ду"))
_LENGTH_UNITS = {
    "m": r"m|ml|lm|lfm|lfdm|rm|met(?:er|re|ro)s?|mètres?|м|米|延米",
    "ft": r"ft|lf|foot|feet|英尺",
    "km": r"km|kilomet(?:er|re)s?|公里|千米",
    "yd": r"yd|yards?",
    "mi": r"mi|miles?",
}
_LENGTH = "|".join(_LENGTH_UNITS.values())
_PER = rf"(?:/|每|{words('per|pro|par|por|je|al|за')})\s*"
_PER_LENGTH = re.compile(
    rf"{_PER}(\d[\d.,]*)?\s*(?:(?:linear|lineal|lin|running|l)\.?\s*)?({_LENGTH})(?![{_LETTER}\d])"
)
_PER_OTHER = re.compile(
    _PER + words("kg|t|tonnes?|tons?|lbs?|pieces?|pcs?|ea|pipes?|lengths?|sticks?|coils?|rolls?")
    + "|" + words("each")
)  # fmt: skip

_SIZE = re.compile(
    r"(?:(?:dn|nps|nb|od|id|de|da|d|ду|[øφ⌀])[\s.=-]*)*"
    r"(?P<number>[\d.,][\d.,' ]*?(?:e[-+]?\d+)?)??"
    r"(?:[\s-]*(?<!\d)(?P<over>\d{1,2})/(?P<under>2|4|8|16))?"
    r"[\s-]*(?:[cm]?m|мм|毫米|in\.?|inch|inches|ft|\"|”|''|′′|英寸)?"
)
_DESCRIBED_SIZE = re.compile(
    r"(?<![\w.,/×*])(?<!\d )(?<![x×*] )"
    r"((?:dn|[øφ⌀]) ?\d[\d.,]*\d(?: ?mm)?|\d[\d.,]*(?: \d/\d| ?/\d)? ?(?:mm|inch|\"|”))"
    r"(?![\w.,]| ?[x×*] ?\d)"
)

_GRADE = re.compile(r"(?<![a-z])(?:pe ?(?:80|100|4710)|(?:pn|s?dr) ?[\d.,]*\d|c-?90[05])")

#: For each role, the headings that name it, the surest first.
_HEADINGS = {
    "roughness": [
        r"rough|rugos|rauh|rauig|scabr|hazen|manning|шерох|糙|粗度|"
        + words("hw|h-w|c[- ]?(?:factor|value)") + r"|^(?:c|ks?|n)\s*(?:[(\[].*)?$"
    ],
    "price": [
        r"price|cost|preis|kosten|prix|co[uû]t|precio|pre[cç]o|custo|prezz|prijs|cena|fiyat|harga"
        r"|tarif|цена|стоим|价|價|価|가격|단가|" + words("rate|pris")
    ],
    "diameter": [
        r"inner|internal|inside|innen|int[eé]rieur|intern[oa]|interior|внутр|内径|內徑|i\.d\."
        + "|" + words("bore|di") + r"|^id\s*[(\[]?(?:mm|in)",
        r"di[aáâ]m|durchmesser|nennweite|nominal|[ds]rednica|średnica|диаметр|径|徑|직경|관경|[øφ⌀]|"
        + words("dn|dia|nps|nb|od|ду|çap"),
        r"size|规格|^d\s*(?:[(\[].*)?$",
    ],
    "unit": [r"^(?:units?|uom|per|einheit|unit[eéà]|unidade?|单位)$"],
    "currency": [r"^(?:currency|währung|devise|moneda|moeda|valuta)$"],
}  # fmt: skip
OUTSIDE = re.compile(r"outer|outside|extern|exterior|ext[eé]rieur|au(?:ss|ß)en|外径|" + words("od"))
_NOT_A_SIZE = re.compile(r"thick|wall|wand|épaiss|espes|weight|壁厚|length|ratio")
_NOMINAL = re.compile(r"nominal|nennweite|size|规格|公称|呼び|" + words("dn|nps|nb|ду"))
_PRODUCT_HEADINGS = {
    "ratio": r"dimension ratio|" + words("s?dr"),
    "wall": r"thick|wall|wand|épaiss|espes|spessore|壁厚|толщ|^[es]n?\s*(?:[(\[].*)?$",
    "class": r"press|druck|presi[oó]n|rating|clas[se]|klasse|давл|压力|" + words("pn|pfa"),
    "material": r"mat[eé]ri|werkstoff|材质|材料|材質|материал",
    "description": r"descri|d[eé]signation|bezeichnung|produ[ck]t|наимен|名称|品名|"
    + r"^(?:name|item|pipe|type|artikel|article)$",
}
_TOTALS = (
    r"(?:sub|sous|grand|zwischen|end|gesamt)?[ -]?(?:totals?|totale?|totaa?l|totaux|totalt|sums?|"
    r"summe|summa|somme|suma|soma|somma)|gesamt[a-z]*|average|mean|razem|celkem|toplam|jumlah|"
    r"yhteensä|итого|всего|сумма|(?:carried|brought) forward|[cb]/f|σ|∑"
)
_TOTAL = re.compile(
    rf"^\W*(?:\w{{1,3}}[.)] )?(?:{_TOTALS})(?![{_LETTER}])|(?<![{_LETTER}])(?:{_TOTALS})\W*$"
    r"|[合小总總][计計]|[합소]계"
)


class PerLength(NamedTuple):
    """The length of pipe that a price buys."""

    amount: float
    unit: str


def plain(text: str) -> str:
    """Lower case, with ordinary spaces, digits and fractions."""
    spaced = re.sub(r"(?<=\d)(?=[½¼¾⅛⅜⅝⅞])", " ", text[:_LONGEST_TEXT]).replace("_", " ")
    folded = unicodedata.normalize("NFKC", spaced).replace("⁄", "/").lower()
    return " ".join(folded.split())


def product_role(heading: str) -> str | None:
    """What a column tells of a product, beside its size and price."""
    text = plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))
    if (column_role(heading) or ("diameter",))[0] != "diameter":
        return None
    return next((role for role, form in _PRODUCT_HEADINGS.items() if re.search(form, text)), None)


def is_nominal(heading: str) -> bool:
    return bool(_NOMINAL.search(plain(heading))) and not OUTSIDE.search(plain(heading))


def is_total(cell: str) -> bool:
    """Whether a cell labels its row as a total, a subtotal or an average."""
    return bool(_TOTAL.search(plain(cell)))


def column_role(heading: str) -> tuple[str, int] | None:
    """The role that a heading names and how surely, 0 being the surest."""
    text = plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))
    for role, patterns in _HEADINGS.items():
        if role == "diameter" and currency(text):
            return "price", 2
        for rank, pattern in enumerate(patterns):
            if not re.search(pattern, text) or (role == "diameter" and _NOT_A_SIZE.search(text)):
                continue
            if role == "price":
                return role, 0 if _PER_LENGTH.search(text) or "unit" in text else 1
            return role, 3 if role == "diameter" and OUTSIDE.search(text) else rank
    return None


def currency(text: str) -> str | None:
    found = _CURRENCY.search(text)
    return found and _CURRENCIES.get(found[0], _CURRENCIES.get(found[0][1:]))


def price_scale(text: str) -> float:
    """1,000 for "k€" or "thousands", and so on."""
    return next((scale for scale, pattern in _SCALES.items() if pattern.search(text)), 1.0)


def size_unit(text: str) -> str | None:
    """The unit in a diameter's cell or heading. DN means millimetres unless another is named."""
    named = next((unit for unit, pattern in _SIZE_UNITS.items() if pattern.search(text)), None)
    return named or ("mm" if _NOMINAL_MILLIMETRES.search(text) else None)


def per_length(text: str) -> PerLength | None:
    """The length in "€/m", "per 100 ft" or "per 6 m length"."""
    found = _PER_LENGTH.search(text)
    if found is None:
        return None
    count = settle(readings(found[1] or "1"), "," if ".000" in (found[1] or "") else ".")
    unit = next(name for name, forms in _LENGTH_UNITS.items() if re.fullmatch(forms, found[2]))
    return PerLength(count, unit) if count else None


def per_other(text: str) -> str | None:
    """The words that show a price to be for something other than a length."""
    found = _PER_OTHER.search(text)
    return found[0] if found and not per_length(text) else None


def bare_price(text: str) -> str:
    """A price without its currency and its unit of length."""
    number = _CURRENCY.sub("", _PER_LENGTH.sub("", text)).strip()
    return re.sub(r"[.,][-–]+$|^\. | \.$", "", number).strip()


def price(text: str) -> dict[str, float]:
    """The readings of a price."""
    return readings(bare_price(text))


def described_size(text: str) -> str | None:
    """The one size in a description, such as "ductile iron DN150 PN16"."""
    rest = _GRADE.sub(" ", text)
    found = _DESCRIBED_SIZE.findall(text) or _DESCRIBED_SIZE.findall(rest)
    if not found and rest != text:
        found = re.findall(
            r"(?<![\w.,])(\d{2,4})(?: ?[x×*] ?[\d.,]+)?(?![\w.,]| ?(?:m|ft)\b)", rest
        )
    return found[0] if len(found) == 1 else None


def size(text: str) -> dict[str, float]:
    """The readings of a diameter, such as DN150, 152,4 mm or 1 1/2"."""
    text = re.sub(r"(?<=\d) ?[x×*] ?\d[\d.,]*(?![\d.,]| ?(?:m|ft)(?![a-z]))", "", text)  # a wall
    found = _SIZE.fullmatch(text) or _SIZE.fullmatch(described_size(text) or "?")
    if found is None or not (found["number"] or found["over"]):
        return {}
    fraction = int(found["over"]) / int(found["under"]) if found["over"] else 0.0
    whole = readings((found["number"] or "0").strip())
    return {mark: value + fraction for mark, value in whole.items()}
