import datetime
import io
from math import inf
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook

from pipeopt.brief.prices.price_list import read_price_list
from pipeopt.errors import InputError
from pipeopt.network.units import Units
from tests.support import CASES, NETWORKS

SI, US = Units("LPS"), Units("GPM")


def read(content, units=SI, legacy=False):
    """The list, with its products' fields as columns."""
    data = content.encode() if isinstance(content, str) else content
    prices = read_price_list(data, "p", units, legacy)
    diameters, costs, roughness, names, nominal, ratings = zip(*prices.products, strict=True)
    return SimpleNamespace(
        diameters=diameters, unit_costs=costs, roughness=roughness if roughness[0] else None,
        names=names, nominal=nominal, ratings=ratings, currency=prices.currency, notes=prices.notes,
    )  # fmt: skip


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
        ("DN,Cost\nIron,\n100,27.5\n125,POA\nDN,Cost\n150,1250\n150,1250\nExcluding VAT\n", None),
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
        ("DN,PN,Cost\n100,10,5\n150,,6", "line 3: the pressure class is missing"),
        ("OD,Wall,Cost\n110,40,5", "line 2: the wall is too thick"),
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


BAR = 10.197


@pytest.mark.parametrize(
    ("content", "bore", "name", "rating"),
    [
        ("OD (mm),PN,SDR,Wall (mm),ID (mm),Rate\n110,10,17,6.5,97.0,5", 97, "110 PN10", 10),
        ("Outside diameter,Wall thickness,PN,Price\n110,6.6,10,5", 96.8, "110 PN10", 10),
        ("DN,Material,SDR,Price\n110,PE100,11,5", 90, "110 PE100 SDR11", 16),
        ("DN;Werkstoff;Druck;Preis\n110;PE 80;PN 12,6;5", 90, "110 PE 80 PN12.6", 12.6),
        ("DN,Nominal pressure (MPa),Price\n100,1.6,5", 100, "100 1.6 MPa", 16),
        ("Size,Class,Material,Price\nDN100,C40,Ductile iron,5", 100, "100 Ductile iron PN40", 40),
        ("Size,Class,Price\nDN100,K9,5", 100, "100 K9", inf),
        ("Size,Price\n110x6.6,5", 96.8, "110", inf),
        ("Description,Price\nPE100 SDR17 170 mm PN10,5", 150, "PE100 SDR17 170 mm PN10", 10),
        ("Description,Price\nPE100 110 x 6.6 PN10,5", 96.8, "PE100 110 x 6.6 PN10", 10),
        ("HDPE PE100 pipe SDR 11\nDiameter (mm),Price\n110,5", 90, "110 SDR11", 16),
        ("Name,Nominal size,Diameter (mm),Cost\nMain,100,104.5,5", 104.5, "Main 100", inf),
    ],
    ids=short_id,
)  # fmt: skip
def test_a_product_has_a_bore_a_name_and_a_rating(content, bore, name, rating):
    prices = read(content)
    assert prices.diameters[0] == pytest.approx(bore, rel=1e-4) and prices.names == (name,)
    assert prices.ratings[0] == pytest.approx(rating * BAR, rel=1e-4)


def test_inch_sizes_have_the_outside_diameters_and_ratings_of_their_standards():
    """AWWA C900: 8 in DR18 is 9.05 in outside, and of pressure class 235."""
    prices = read('Description,Size (in),DR,Price\n"8"" PVC C900",8,18,80', US)
    assert prices.diameters[0] == pytest.approx(9.05 * 16 / 18, abs=1e-3)
    assert (prices.nominal, prices.ratings) == ((8,), (235,))
    listed = read((NETWORKS / "estate_prices.csv").read_bytes(), US)
    assert (listed.diameters[2], listed.names[2]) == (7.98, '8" PVC C900 DR18')


def test_the_bore_of_pe_pipe_is_worked_out_and_that_is_said():
    content = (CASES / "prices_pe.csv").read_bytes()
    prices = read(content)
    assert prices.diameters == pytest.approx([9 / 11 * size for size in prices.nominal], rel=1e-4)
    assert "worked out from the outside diameter and the SDR" in prices.notes[0]
    assert read(content, legacy=True).diameters[0] == 110


def test_two_products_may_share_a_bore_and_ignored_columns_are_named():
    prices = read("Code,DN,PN,Weight,Price per m\nA,100,10,3,20\nB,100,16,4,25")
    assert (prices.diameters, prices.names) == ((100, 100), ("100 PN10", "100 PN16"))
    assert prices.notes == ('p: Not used: columns "Code", "Weight".',)


ROWS = "A,100,11\nB,200,23\nC,300,50\nD,400,90\n"


@pytest.mark.parametrize(
    "rows",
    [
        ROWS + "Total,1000,174",
        ROWS + "TOTAL:,1000,174\nAverage,250,43.5",
        ROWS + ",1000,174",
        ROWS + "Grand total,,\n,1000,174",
        ROWS + "Σ,4,174",
        ROWS + "All pipes,1000,174",
        ROWS + ",Total 1000 mm,174",
        "Summe,1000,174\n" + ROWS,
        ",1000,174\n" + ROWS,
        "A,100,11\nB,200,23\nSub-total,300,34\nC,300,50\nD,400,90\nSubtotal,700,140\n合计,1000,174",
        "A,100,11\nB,200,23\n,300,34\nC,300,50\nD,400,90\n,700,140\n,1000,174",
        "A,100,11\nB,200,23\nSmall mains subtotal,300,34\nC,300,50\nD,400,90",
    ],
    ids=lambda rows: ascii(rows[-25:]),
)
def test_a_total_never_becomes_a_size(rows):
    prices = read(f"Description,Diameter (mm),Price (EUR/m)\n{rows}")
    assert (prices.diameters, prices.unit_costs) == ((100, 200, 300, 400), (11, 23, 50, 90))


def test_sizes_that_add_up_by_chance_are_kept():
    assert len(read("DN,Price\n50,5\n100,10\n150,15\n300,30").diameters) == 4
    assert len(read("DN,Price\n100,10\n200,25\n300,35").diameters) == 3
    assert len(read("Item,DN,Price\nLaid total,100,10\nLaid total,200,25").diameters) == 2
