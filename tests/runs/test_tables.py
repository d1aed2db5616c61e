import codecs
import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import load_workbook

from pipeopt.errors import InputError
from pipeopt.runs.tables import read_front, table_bytes, workbook_bytes

FRONT = pd.DataFrame(
    {
        "design": ["d1", "d2"],
        "cost": [419000.0, 1234567.25],
        "min_surplus_head": [1.234, -2e-7],
        "critical_pipe": ["007", "=1+1"],
        "pipe:A": [457.2, 0.0],
        "pipe:b": ["leave", 1016.0],
    }
)


def saved(tmp_path, content):
    path = tmp_path / "front.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def test_the_bytes_are_plain_csv():
    assert table_bytes(FRONT) == (
        b"design,cost,min_surplus_head,critical_pipe,pipe:A,pipe:b\n"
        b"d1,419000,1.234,007,457.2,leave\n"
        b"d2,1234567.25,-2e-07,'=1+1,0,1016\n"
    )


def test_excel_is_told_of_utf8_only_when_it_matters():
    data = table_bytes(pd.DataFrame({"pipe:管1": [np.nan], "b": [True]}))
    assert data == codecs.BOM_UTF8 + "pipe:管1,b\n,True\n".encode()


@pytest.mark.parametrize("write", [table_bytes, lambda frame: workbook_bytes({"Front": frame})])
@pytest.mark.parametrize("rows", [0, 2])
def test_a_front_comes_back_as_it_was(tmp_path, write, rows):
    path = saved(tmp_path, write(FRONT[:rows]))
    assert read_front(path).to_dict("list") == FRONT[:rows].to_dict("list")


def test_a_workbook_holds_text_as_text_and_no_time_of_writing():
    data = workbook_bytes({"Front": FRONT})
    book = load_workbook(io.BytesIO(data))
    assert [(cell.value, cell.data_type) for cell in book.active["D"][1:]] == [
        ("007", "s"),
        ("=1+1", "s"),
    ]
    assert book.properties.modified.year == 2000


@given(st.text("=+-@'1a,\"é;", min_size=1, max_size=5), st.floats(allow_nan=False))
def test_no_text_is_left_as_a_formula_and_all_of_it_comes_back(tmp_path_factory, text, number):
    frame = pd.DataFrame({"design": ["d"], "cost": [1.0], "x": [number], "critical_pipe": [text]})
    path = saved(tmp_path_factory.mktemp("front"), table_bytes(frame))
    cell = list(csv.reader(io.StringIO(path.read_text("utf-8-sig"))))[1][-1]
    assert cell[0] not in "=+-@" or cell[1:].isdigit()
    assert read_front(path).to_dict("list") == frame.to_dict("list")


HEADER = "design,cost,min_surplus_head,critical_pipe,pipe:A,pipe:b"
GERMAN = (
    f"{HEADER.replace(',', ';')};;\r\nd1;419000;1,234;007;457,2;leave;;\r\n"
    "d2;1234567,25;-2E-07;'=1+1;0;1016;;\r\n;;;;\r\n"
)
FORMATTED = (
    f"\ufeff{HEADER}\r\nd1,4.19E+05,1.234,007,457.2,Leave\r\n"
    'd2,"$1,234,567.25 ",-2.00E-07,\'=1+1,0,1016\r\nTotal,1653567.25,,,,\r\n'
)
TABBED = (
    f"My picks\n{HEADER.replace(',', '|').replace('min_surplus_', 'Min surplus ')}\n"
    "d1|419.000,00 €|1,234|007|457,2|leave\nd2|1.234.567,25 €|-0,0000002|'=1+1|0|1.016\n"
).replace("|", "\t")


@pytest.mark.parametrize("content", [GERMAN, FORMATTED, TABBED.encode("utf-16")], ids=range(3))
def test_a_front_that_excel_saved_again(tmp_path, content):
    assert read_front(saved(tmp_path, content)).to_dict("list") == FRONT.to_dict("list")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b\n1,2\n", "not a front file"),
        ("design,cost\nd1,####\n", 'line 2: the cost "####" is not a number'),
        ("design,cost\nd1,419000,5\n", "line 2: this row has more cells"),
    ],
)
def test_a_spoilt_front_is_refused_at_its_line(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_front(saved(tmp_path, content))
