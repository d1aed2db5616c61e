import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeopt.errors import InputError
from pipeopt.network.text import sections, tidying
from pipeopt.network.text.decoding import decode
from pipeopt.network.text.patching import patch
from tests.network.samples import (
    BASE,
    EVERYTHING,
    assert_behaves_like,
    edited,
    parse,
    plain_heads,
    with_section,
)

PIPE_2 = "2 2 3 1000 254 130 0 Open"
PIPES = BASE[BASE.index("[PIPES]") : BASE.index("[TIMES]")]
HOURLY = [f"{1 - hour / 100:g}" for hour in range(48)]
TWO_DAYS = edited(BASE, ("Duration 0", "Duration 47"))


def assert_mended(content, clean, note=""):
    """It is read like `clean`, and the least tidied file is read so by plain EPANET."""
    network = parse(content)
    assert_behaves_like(network, clean, tolerance=1e-5)
    assert re.search(note, " ".join(network.source.notes))
    tidied = plain_heads(patch(network.source, []).data)
    for found, expected in zip(tidied.values(), plain_heads(clean).values(), strict=True):
        assert found == pytest.approx(expected, abs=1e-5)
    return network


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1252", "Dépôt"), ("cp1252", "Straße"), ("cp1252", "Estação"), ("cp1252", "Nº5"),
        ("cp1252", "Brønd"), ("cp1252", "Cañón"), ("cp1252", "Höhe_ü"), ("cp1250", "Łódź"),
        ("cp1250", "Přípojka"), ("cp1254", "Dağıtım"), ("cp1251", "Узел5"), ("cp1251", "насосная"),
        ("cp1253", "Κόμβος"), ("gbk", "节点五"), ("gbk", "水厂出水口"), ("shift_jis", "配水池"),
        ("shift_jis", "ポンプ場"), ("cp949", "배수지"), ("big5", "節點五"), ("cp850", "Almería"),
        ("utf-8", "عقدة"), ("utf-8-sig", "节点"), ("utf-16", "节点"), ("utf-16-be", "Dépôt"),
        ("utf-16-le", "Узел"), ("utf-32", "节点"), ("utf-32-be", "x"),
        ("gbk", "一二三四五六七八九十水厂节点号"),  # 45 bytes in UTF-8, and EPANET allows 31
    ],
)  # fmt: skip
def test_ids_are_read_in_every_encoding(encoding, name):
    text = re.sub(r"(?<=\n)5(?= 150)|(?<=\d )5(?= 1000| 7 )", name, BASE)
    assert assert_mended(text.encode(encoding), BASE).node_ids[3] == name


def test_a_stray_byte_does_not_change_how_a_utf8_file_is_read():
    data = edited(BASE, ("test network", "节点 水库 @"), (PIPE_2, f"{PIPE_2} ;@")).encode()
    network = parse(data.replace(b"@", b"\xe9", 1))
    assert network.title == "Two-loop 节点 水库 ?"


def test_a_stray_byte_in_an_id_is_the_letter_that_it_stands_for():
    data = edited(BASE, ("test network", "节点 水库"), (PIPE_2, f"D@p{PIPE_2}")).encode()
    assert assert_mended(data.replace(b"@", b"\xe9"), BASE, "stray").link_ids[1] == "Dép2"


@given(st.binary(max_size=60).filter(lambda data: b"\0" not in data and data[:1] < b"\xfe"))
def test_decoding_loses_no_byte(data):
    text, encoding = decode(data)
    assert text.encode(encoding, "surrogateescape") == data


@pytest.mark.parametrize(
    ("old", "new", "note"),
    [
        ("\n", "\r", "carriage returns"),
        ("\n", "\r\r\n", "^$"),
        (" ", "\xa0", "Odd spaces"),
        ("2 150 100", "2 150\u3000100", r"Odd spaces.*\(line 5\)"),
        ("2 150 100", "\u200b2 150\0 100\0\0", "Odd spaces"),
        ("[END]\n", "\x1a", "invisible"),
        ("[END]\n", "[END]\n\x1a", "^$"),
        ("2 150 100", "2 １５０ 100 ；标高", "unusual signs"),
        ("1 1 2 1000 457.2", "1 1 2 1,000.0 457.2", "separators"),
        (PIPE_2, '"2" "2" "3" 1000 254 130 0 Open', "Quotation"),
        (PIPE_2, f"{PIPE_2} ;{'long comment ' * 200}", "too long"),
        (PIPE_2, PIPE_2.replace(" ", " " * 300), "too long"),
        (PIPE_2, f"# pipe 2\n{PIPE_2}\n-----", r"semicolon.*\(lines 17, 19\)"),
        ("Two-loop test", "word " * 500, "too long"),
        ("Two-loop test", "[red] Two-loop", "title in brackets"),
        ("Two-loop test network", "[red]\nsecond line", "title in brackets"),
        ("[TITLE]", "[draft] of May\n[TITLE]", "before the first"),
        ("[JUNCTIONS]", "[ Junction ]", "spelled out"),
        ("[RESERVOIRS]", "[RESE]", "spelled out"),
        ("[TIMES]", "[NOTES]\nchecked 2019\n[EMPTY]\n[TIMES]", r"\[NOTES\].*\[EMPTY\]"),
        ("Headloss H-W", "Headloss Hazen-Williams", "spelling"),
        ("Units CMH", "Units m³/h", "spelling"),
        ("Units CMH", 'Units CMH\nHydraulics Use "C:\\old runs\\a.hyd"', "HYDRAULICS USE"),
        ("Units CMH", f'Units CMH\nMap "C:\\{"folder" * 30}.map"', "^$"),
        ("Units CMH", "Units CMH\nQuality Trace gone", r"Faulty rows in \[OPTIONS\]"),
        ("Units CMH", "Units CMH\nPressure BAR", "bar to m"),
        ("[END]", "[QUALITY]\n" + "gone 1\n" * 150 + "[END]", r"\[QUALITY\].*147 more"),
        ("[END]", "[MIXING]\n2 stirred\n[REPORT]\nNodes gone\n[END]", r"\[REPORT\]"),
        ("[END]", "[VERTICES]\n2 x 5\n2 4\ngone 1 1\n[END]", r"lines 35, 36, 37"),
        ("[END]", "[LEAKAGE]\n3 0 0\n[END]", "no leaks"),
        ("[END]", "[END]\n[DEMANDS]\n2 999", r"after \[END\]"),
        ("[END]", "[CONTROLS]\nLINK 2 CLOSED IF NODE 2 BELOW 999 DISABLED\n[END]", "DISABLED"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_each_kind_of_untidiness_gives_the_clean_result(old, new, note):
    assert_mended(edited(BASE, (old, new)), BASE, note)


def test_a_title_in_brackets_is_still_the_title():
    assert parse(edited(BASE, ("Two-loop test network", "[red]"))).title == "[red]"


def test_sections_may_come_in_any_order():
    assert_mended(PIPES + "[STATUS]\n2 Open\n" + edited(BASE, (PIPES, "")), BASE)


def test_a_no_break_space_inside_an_id_stays():
    text = re.sub(r"(?<=\n)5(?= 150)|(?<=\d )5(?= 1000| 7 )", "Node\xa05", BASE)
    assert assert_mended(text, BASE, "^$").node_ids[3] == "Node\xa05"


def test_a_unicode_minus_is_a_minus():
    assert_mended(edited(BASE, ("3 160 100", "3 160 −50")), edited(BASE, ("160 100", "160 -50")))


def test_words_after_a_status_do_not_make_epanet_forget_it():
    closed = edited(BASE, ("101.6 130 0 Open", "101.6 130 0 Closed"))
    assert_mended(edited(closed, ("Closed", "Closed since 2019")), closed, "made a comment")


def test_a_pattern_on_one_long_row_is_read_to_its_end():
    clean = with_section(TWO_DAYS, "[PATTERNS]\n" + "\n".join(f"1 {value}" for value in HOURLY))
    assert_mended(with_section(TWO_DAYS, "[PATTERNS]\n1 " + " ".join(HOURLY)), clean, "split")


def test_decimal_commas_everywhere():
    commas = re.sub(r"(\d)\.(\d)", r"\1,\2", EVERYTHING).replace("3,25", "3,250")
    assert assert_mended(commas, EVERYTHING, "Decimal commas").coordinates[1, 0] == 400.5


def test_a_point_is_doubtful_among_decimal_commas():
    with pytest.raises(InputError, match=r'line 17: "1.000" could be 1 or 1000'):
        parse(edited(BASE.replace(".", ","), ("2 2 3 1000", "2 2 3 1.000")))


def test_flows_in_cms_are_converted_wherever_they_stand():
    in_cms = edited(
        EVERYTHING,
        ("LPS", "CMS"), ("4.5     day", "0.0045 day"), ("6       day", "0.006 day"),
        ("3.25", "0.00325"), ("E    5     2", "E 5 0.002"), ("1.5     day", "0.0015 day"),
        ("6     2.5", "6 0.0025"), ("H    7     1", "H 7 0.001"), ("FCV 1.5", "FCV 0.0015"),
        ("C 4 day", "C 0.004 day"), ("C 2.5", "C 0.0025"), ("Limiter 1.25", "Limiter 0.00125"),
        ("lift 20", "lift 0.02"), ("loss 1 ", "loss 0.001 "), ("loss 5", "loss 0.005"),
        ("gain 20", "gain 0.02"), ("Limiter 0.75", "Limiter 0.00075"), (">= 24", ">= 0.024"),
        ("FLOW > 5", "FLOW > 0.005"), ("IS 2\n", "IS 0.002\n"), ("F 0.2", "F 0.0002"),
    )  # fmt: skip
    network = assert_mended(in_cms, EVERYTHING, "CMS")
    exported = patch(network.source, []).data
    assert (
        exported.replace(b";pipeopt: converted from CMS", b"").split()
        == EVERYTHING.encode().split()
    )
    assert network.units.convert(0.05, "flow") == network.units.convert("0.05 m3/s", "flow") == 50


def test_pressures_in_feet_are_converted_wherever_they_stand():
    clean = edited(EVERYTHING, ("F 0.2\n", ""))
    metres = {"PRV ": 30, "Reducer ": 28, "BELOW ": 53, "SETTING IS ": 31}
    feet = [(f"{words}{value}", f"{words}{value / 0.3048}") for words, value in metres.items()]
    assert_mended(edited(clean, ("Trials", "Pressure FEET\nTrials"), *feet), clean, "ft to m")


def test_a_disabled_rule_and_a_curves_type_are_passed_over():
    rule = "RULE off\nIF SYSTEM TIME >= 1\nTHEN PIPE P2 STATUS IS CLOSED\nDISABLED\nRULE busy"
    newer = edited(EVERYTHING, ("RULE busy", rule), ("lift 20 50", "lift 20 50 PUMP"))
    assert_mended(newer, EVERYTHING, "DISABLED")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("PRV 30", "PCV 30", "line 36: valve Reducer is a positional control valve"),
        ("Trials 60", "Backflow Allowed NO", "line 108: .*emitters"),
        ("Trials 60", "Pressure BAR", "line 108: pressures in BAR with emitters"),
        ("Trials 60", "Trails 60", 'line 108: .*no option Trails. Did you mean "TRIALS"'),
        ("[DEMANDS]", "[DEMANS]", r'line 40: .*no section \[DEMANS\]. Did you mean "DEMANDS"'),
        ("[JUNCTIONS]", "[NODES]", r"line 4: .*no section \[NODES\]"),
        ("P9 G H", "[P9] G H", 'line 30: .*no ID may begin with "\\["'),
        ("P9 G H", "P1 G H", "line 30: duplicate ID.*Line 22 has the same ID"),
        ("C Tower", "C Towr", 'line 24: undefined node Towr.*Did you mean "Tower"'),
        ("4.5     day", "4.5 dya", 'line 7: undefined time pattern dya.*Did you mean "day"'),
        ("350  150", "350 15O", 'line 23: the diameter of P2, "15O", is not a number'),
        ("350  150", "1,350 150", 'line 23: "1,350" could be 1.35 or 1350'),
        ("350  150", "350 nan", "line 23: the diameter of P2"),
        ("350  150", "0 150", "line 23: .*sizes above 0"),
        ("300  80", "1 300 80", "line 27: pipe P6 has 9 values"),
        ("P6      Open", 'P6 "Open', "line 46: there is a stray quotation mark"),
        ("60 3 0.5", "60 9 0.5", "line 19: .*tank node Tower.*between the minimum"),
        ("HEAD lift", "HEAD loss", "line 33: .*pump Lift. The head must fall"),
        ("LINK P1 FLOW", "LINK P0 FLOW", "line 68: undefined link"),
        ("PRIORITY 1", "PRIORITY", "line 72: .*incomplete"),
        ("Duration 4:00", "Duration 4:00:00:00", "line 96: .*not a number or a time"),
        ("Duration 4:00", "Duration 99999 DAYS", "limit of 1,000,000 steps"),
        ("SPEED 1.05", "SPEED " + "9x" * 200, "line 33: .*too long"),
    ],
    ids=lambda value: value[:20],
)
def test_faults_that_bear_on_the_hydraulics_are_refused_at_their_line(old, new, message):
    with pytest.raises(InputError, match=message):
        parse(edited(EVERYTHING, (old, new)).replace("\n", "\r\n").encode("utf-16"))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"\x06\x09<EPANET2>\x03\x00", "File > Export > Network"),
        (b"PK\x03\x04....", "zip archive"),
        (b"[TITLE]\n[JUNCTIONS]\nJ1 1 2\n[CONDUITS]\nC1 J1 J2", "SWMM"),
        (b"*Heading\n*Node\n1, 0., 0.", r"no \[JUNCTIONS\]"),
        (b"[catalog.default]\ndiameters = [1]\n[[pipes]]", r"no \[JUNCTIONS\]"),
        (edited(BASE, ("[RESERVOIRS]\n", "")).encode(), "Add a source"),
        (b"\n" * (sections.MAX_LINES + 1), "limit of 2,000,000 lines"),
    ],
    ids=lambda value: ascii(value[:12]),
)
def test_other_kinds_of_file_are_named(data, message):
    with pytest.raises(InputError, match=message):
        parse(data)


def test_too_many_nodes_are_refused(monkeypatch):
    monkeypatch.setitem(tidying.LIMITS, "nodes", (("JUNCTIONS",), 5))
    with pytest.raises(InputError, match="has 6 nodes; the limit is 5"):
        parse(BASE)


@given(
    gap=st.text(" \t\xa0\u2009\u3000", min_size=1, max_size=3),
    ends=st.lists(st.sampled_from(["\n", "\r\n", " \n", "\r\n\r\n", " ;note\n"]), min_size=1),
    mark=st.sampled_from(".,"),
    case=st.sampled_from([str, str.upper, str.lower]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"]),
    padding=st.sampled_from(["", "\0" * 9, "\x1a"]),
)
def test_any_mix_of_habits_gives_the_clean_result(gap, ends, mark, case, encoding, padding):
    lines = case(EVERYTHING).replace(".", mark).splitlines()
    text = "".join(gap.join(line.split()) + ends[at % len(ends)] for at, line in enumerate(lines))
    assert_mended((text + padding).encode(encoding), EVERYTHING)


@given(st.data())
def test_a_damaged_file_is_read_or_refused_but_never_crashes(data):
    start = data.draw(st.integers(0, len(EVERYTHING)))
    junk = data.draw(st.binary(max_size=6) | st.sampled_from([b'"', b"[", b"\n", b",", b"-"]))
    text = EVERYTHING.encode()
    try:
        network = parse(text[:start] + junk + text[start + data.draw(st.integers(0, 12)) :])
    except InputError as error:
        assert str(error).startswith("net.inp")
    else:
        assert plain_heads(patch(network.source, []).data, pattern_start=0)
