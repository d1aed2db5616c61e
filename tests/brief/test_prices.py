import datetime
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook

from pipeopt.brief.prices.price_list import read_price_list
from pipeopt.errors import InputError
from pipeopt.network.units import Units

SI, US = Units("LPS"), Units("GPM")


def read(content, units=SI):
    return read_price_list(content.encode() if isinstance(content, str) else content, "p", units)


def workbook(*sheets, formats=None):
    book = Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    for cell, number_format in (formats or {}).items():
        sheet[cell].number_format = number_format
    packed = io.BytesIO()
    book.save(packed)
    return packed.getvalue()


def short_id(value):
    """A workbook's bytes hold the time, and every test worker must collect the same names."""
    return "workbook" if isinstance(value, bytes) and value[:2] == b"PK" else ascii(value)[:30]


@pytest.mark.parametrize(
    ("content", "currency"),
    [
        ("diameter,unit_cost\n100,27.5\n150,1250", None),
        ("100,27.5\n150,1250\n", None),
        ("150 1250\n100 27.5\n", None),
        ("Diameter (mm)   Price per m\n100             27.50\n150             1 250", None),
        ("sep=;\nDN;Preis (€/m)\nDN100;27,50\nDN 150;1.250,00\n".encode("cp1252"), "EUR"),
        ("Tarif 2024, fonte\n\nDiamètre;Prix HT\n;\nØ100;27,50 €\nØ150;1\u202f250,00 €\n", "EUR"),
        ('Pipe sizes, with prices\nSize,Rate\n100mm,£27.50\n150mm,"£1,250"\nTotal,£1277.50', "GBP"),
        ("No\tDia\tCost\n\tmm\tCHF/m\nA\t100\t27.50\nB\t150\t1'250.-\n".encode("utf-16"), "CHF"),
        ("管径(mm),单价(元/m)\n100,27.5\n150,1250\n".encode("gbk"), "CNY"),
        ("Диаметр, мм;Цена, руб/м\n100;27,5\n150;1 250\n".encode("cp1251"), "RUB"),
        ("Halkaisija;Hinta\n100;27,5\n150;1250\n", None),
        ("DN;Hinta (€/m)\n100;27,5\n150;1250\n", "EUR"),
        ("ID,Diameter (m),Cost (k€/km)\n1,0.100,27.5\n2,0.150,1250\n", "EUR"),
        ("DN,OD,ID,Price\n90,110,100,27.5\n140,160,150,1250\n", None),
        ("DN,Price per 6 m length\n100,165\n150,7500\n", None),
        ("DN,Unit,Price,Currency\n100,m,27.5,USD\n150,km,1250000,USD\n", "USD"),
        ("DN,Qty,Unit cost,Total cost\n100,2,27.5,55\n150,1,1250,1250\n", None),
        ("Diameter (mm),100,150\nCost ($/m),27.5,1250\n", "$"),
        ("DN,Cost\nPE,\n100,27.5\n125,POA\nDN,Cost\n150,1250\n150,1250\nExcluding VAT\n", None),
        ("Prices in EUR per 100 m\nDN;Price\n100;2750\n150;125000\n", "EUR"),
        ("No;Description;Price\n1;Iron pipe DN100 PN16;27,5\n2;150 mm pipe in 6 m;1250\n", None),
        ("Size;Price\nmm;€/100 m\n100;2750\n150;125000\n", "EUR"),
        ("DN,Cost\n0,0\n100,27.5\n150,1250\n", None),
        (workbook([["Read me"]], [["List"], [], [None, "DN", "Price"], [None, 100, 27.5],
                                 [None, "DN150", "1.250,00"]], formats={"C4": "[$€-407] 0.00"}),
         "EUR"),
    ],
    ids=short_id,
)  # fmt: skip
def test_lists_as_people_keep_them(content, currency):
    prices = read(content)
    assert (prices.diameters, prices.unit_costs) == ((100, 150), (27.5, 1250))
    assert (prices.currency, prices.roughness) == (currency, None)


def test_inches_and_feet_are_converted_both_ways():
    content = (
        'Size,Price ($/LF),C factor\n3/4",3.048,150\n1 1/2",6.096,150\n'
        '2½ in,9.144,140\n"6""",30.48,130'
    )
    assert read(content, US).diameters == (0.75, 1.5, 2.5, 6)
    assert read(content, US).unit_costs == (3.048, 6.096, 9.144, 30.48)
    assert read(content).diameters == (19.05, 38.1, 63.5, 152.4)
    assert read(content).unit_costs == (10, 20, 30, 100)
    assert read(content).roughness == (150, 150, 140, 130)
    assert read("DN,Cost/m,Roughness (mm)\n254,10,0.3048", US).roughness == (1,)


@pytest.mark.parametrize(
    ("content", "costs"),
    [
        ("DN;Cost\n100;850\n150;1.200", (850, 1200)),
        ('DN,Cost\n100,850\n150,"1,200"', (850, 1200)),
        ("DN;Cost\n100;1\n150;1,200", (1, 1.2)),
        ("DN;Cost\n101,6;1.100\n150;1.200", (1100, 1200)),
        ("DN,Cost\n100,1.100\n150,1.200", (1.1, 1.2)),
        ('DN,Cost\n100,"₹1,10,000"\n150,"₹1,20,000"', (110000, 120000)),
        (workbook([["DN", "Cost"], [100, 1.125], [150, 1.375]]), (1.125, 1.375)),
    ],
    ids=short_id,
)
def test_a_doubtful_separator_is_settled_by_the_other_numbers(content, costs):
    assert read(content).unit_costs == costs


def test_what_was_assumed_or_left_out_is_said():
    notes = " ".join(read("OD,Price\n110,30\n125,\n160,20").notes)
    for words in ("Size 125 has no price", "line 3", "outside", "per m", "160 mm costs less"):
        assert words in notes


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("DN;Cost\n100;1.100\n150;1.200", 'line 2: "1.100" is ambiguous: it could be 1.1 or 1100'),
        ('DN,Cost\n100,"1,100"\n150,"1,200"', 'line 2: "1,100" is ambiguous'),
        ("DN,Cost\n100,27,5\n150,40,5", "line 2: .*more cells than there are headings"),
        ("Diameter,Cost\n4,10\n6,20", "4 to 6, have no unit"),
        ('Size,Cost\n4",10\n150mm,20\n8,30', 'line 4: "8" needs a unit'),
        ("DN,Price PVC,Price steel\n100,1,2", 'both "Price PVC" and "Price steel"'),
        ("DN,Cost\n100,10\n\n100,12", "line 4: size 100 is also on line 2"),
        ("DN,Cost\n100,€10\n150,£12", "line 3: this price is in GBP, and others in EUR"),
        ("DN,Cost per kg\n100,10", 'the price is "per kg"'),
        ("DN,Unit,Cost\n100,each,10", "line 2: the price is"),
        ("DN,Cost\n100,-10", 'line 2: the price "-10" must be above zero'),
        ("DN,Cost\n100,1O", 'line 2: the price "1O" is not a number'),
        ("DN,Cost\n100,10\n1S0,#REF!", 'line 3: the diameter "1S0" is not a number'),
        ("DN,Cost\nPE 110 x 10 mm,10", "internal diameter alone"),
        ("DN,Cost\n110x6.6,10", "internal diameter alone"),
        ("DN,Cost,Roughness\n100,10,130\n150,20,", "line 3: the roughness is missing"),
        ("DN,Weight\n100,10", "no price table.*DN | Weight"),
        ("DN,Cost\n", "no row with both"),
        ("DN,Cost\n" + "100,1\n" * 10_001, "limit of 10,000 rows"),
        (b"", "empty"),
        (b"\xd0\xcf\x11\xe0....", r"\.xls.*Save the table as \.xlsx"),
        (b"PK\x03\x04 broken", "cannot be read as an Excel workbook"),
        (workbook([["DN", "Cost"], [100, "=2*5"]]), "row 2: .*formula with no saved result"),
        (workbook([["DN", "Cost"], [100, datetime.date(2024, 5, 27)]]), "into a date"),
        (workbook(*[[["DN", "Cost"], [100, 1]]] * 2), 'both .*"Sheet" and .*"Sheet1"'),
    ],
    ids=short_id,
)
def test_refusals_name_the_place_and_the_cause(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@given(
    sizes=st.lists(st.integers(80, 3000), min_size=1, max_size=8, unique=True),
    cents=st.lists(st.integers(1, 10**8), min_size=8, max_size=8),
    marks=st.sampled_from([",.", ".,", " ,", "'.", "\xa0,"]),
    delimiter=st.sampled_from(";\t,|"),
    money=st.sampled_from(["{}", "€{}", "{} €", "EUR {}", "{} €/m"]),
    size=st.sampled_from(["{}", "DN{}", "{} mm"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r", "\r\n\r\n"]),
)
def test_any_mix_of_habits_gives_the_same_list(
    sizes, cents, marks, delimiter, money, size, encoding, end
):
    def row(diameter, price):
        text = money.format(f"{price / 100:,.2f}".translate(str.maketrans(",.", marks)))
        return size.format(diameter) + delimiter + (f'"{text}"' if delimiter in text else text)

    lines = ["Price list", f"Diameter{delimiter}Price", *map(row, sizes, cents)]
    prices = read(end.join(lines).encode(encoding))
    expected = sorted(zip(sizes, (price / 100 for price in cents), strict=False))
    assert list(zip(prices.diameters, prices.unit_costs, strict=True)) == expected


@given(st.text('0123456789.,;"\n\t -/eDN€x', max_size=40), st.sampled_from(["", "DN;Cost\n"]))
def test_any_text_is_read_or_refused(text, header):
    try:
        prices = read(header + text)
    except InputError as error:
        assert str(error).startswith("p")
    else:
        assert min(prices.diameters) > 0
