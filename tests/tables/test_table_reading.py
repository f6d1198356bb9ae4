"""Text files as people save them."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bayes_rs._tables import delimited, limits, read_table, reading
from bayes_rs._tables.numbers import parse_number

CLEAN = "alternative,wait,cost\nNA,31.5,1840\n007,-0.25,950\n1.10,12,2010.5\n"
EXPECTED = {"alternative": ["NA", "007", "1.10"], "wait": [31.5, -0.25, 12.0], "cost": [1840, 950, 2010.5]}
EUROPEAN = "alternative;wait;cost\nNA;31,5;1.840\n007;-0,25;950\n1.10;12;2.010,5\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "runs.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, **options)

    return read


SAVED_FORMS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "crcrlf": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "european": EUROPEAN,
    "european tabs": EUROPEAN.replace(";", "\t"),
    "sep line": "sep=;\r\n" + EUROPEAN,
    "titles": "Clinic, ward 2, May, draft\nAlternative,all\nYear,2024,\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,\n , ,\n"),
    "spaces": CLEAN.replace(",", " ,\xa0 "),
    "empty columns": "," + CLEAN.replace("\n", ",,\n,"),
    "case": CLEAN.replace("alternative", " ALTERNATIVE "),
    "thousands": CLEAN.replace("1840", '"1,840"').replace("2010.5", '"2,010.5"'),
    "percent": CLEAN.replace("31.5", "3150%").replace("-0.25", "-25 %").replace(",12,", ",1200%,"),
}


@pytest.mark.parametrize("form", SAVED_FORMS)
def test_saved_forms_give_the_clean_result(read, form):
    table = read(SAVED_FORMS[form])
    pd.testing.assert_frame_equal(table.reset_index(drop=True), pd.DataFrame(EXPECTED))
    assert table.attrs == {"layout": "runs", "empty_cells": {}}


def test_index_counts_rows_as_a_spreadsheet_does(read):
    assert read('Title\n\nalternative,x\n"two\nlines",1\n\nb,2\n').index.tolist() == [4, 6]


def test_header_is_found_without_known_names(read):
    table = read("Bench test\nDate,2024\n\nrig,load,drift\na,,\nb,1,2\nc,3,4\n", attributes=[])
    assert list(table) == ["rig", "load", "drift"]
    assert table["rig"].tolist() == ["a", "b", "c"]


def test_code_page_is_announced_or_chosen(read):
    with pytest.warns(UserWarning, match="Windows-1252; if 'Café' looks wrong") as caught:
        assert read("alternative,x\nCafé,1\n".encode("cp1252"))["alternative"].tolist() == ["Café"]
    assert caught[0].filename == __file__
    assert read("alternative,x\nЖюль,1\n".encode("cp1251"), encoding="cp1251").iloc[0, 0] == "Жюль"


@pytest.mark.parametrize(
    ("text", "mark", "value"),
    [
        ("12.3%", ".", 0.123),
        ("1 234,5", ",", 1234.5),
        ("1'234.5", ".", 1234.5),
        ("12,34,567", ".", 1234567),
        ("\u22121,5E+3", ",", -1500),
        ("-$1,840.00", ".", -1840),
        ("$-3", ".", -3),
        ("3,50 €", ",", 3.5),
        (".5", ".", 0.5),
        *[(text, ".", np.nan) for text in ["1,23", "0,123", "1_0", ".", "1 2", "1e999", "inf", "-$-1"]],
    ],
)
def test_number_spellings(text, mark, value):
    np.testing.assert_equal(parse_number(text, mark), value)


@settings(derandomize=True, max_examples=100, deadline=None, database=None)
@given(st.floats(-1e15, 1e15))
def test_grouped_numbers_read_back(value):
    text = f"{value:,}"
    assert parse_number(text, ".") == value
    assert parse_number(text.translate(str.maketrans(",.", ".,")), ",") == value


@pytest.mark.parametrize(
    ("content", "options", "values"),
    [
        ("alternative,x\na,1.234\nb,950\n", {}, [1.234, 950]),
        ("alternative\tx\na\t1.234\n", {}, [1.234]),
        ("alternative;x\na;1.234\n", {"decimal": ","}, [1234]),
        ("alternative;x\na;1.234\n", {"decimal": "."}, [1.234]),
        ("alternative;x;y\na;1.234;0,5\n", {"attributes": "x"}, [1234]),
        ('alternative,x,y\na,"1,234",0.5\n', {}, [1234]),
        ('alternative,x,ids\na,1.234,"1,2"\n', {"attributes": "x"}, [1.234]),
        ("x\n1,5\n2,25\n", {}, [1.5, 2.25]),
    ],
)
def test_decimal_mark_is_settled(read, content, options, values):
    assert read(content, **options)["x"].tolist() == values


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("alternative,x\na,1\nb,oops\n", {}, "row 3, column 'x': 'oops' is not a number"),
        ("alternative,x\na,inf\nb,inf\nc,1\n", {}, "row 2, column 'x': 'inf' is not a number"),
        ("alternative,X\na,inf\n", {"attributes": "x"}, "row 2, column 'X': 'inf' is not a number"),
        ("alternative;x\n1.5;1.234\n", {}, "row 2, column 'x': '1.234' may be 1.234 or 1234; set decimal"),
        ('alternative,x\na,"1,234"\n', {}, "may be 1.234 or 1234"),
        ("alternative\tx\na\t950\nb\t1.234\n", {}, "row 3, .* may be"),
        ("alternative;x\na;1,5\nb;2.5\nc;3,5\n", {}, "row 3, .* another decimal mark than '1,5'"),
        ("alternative;x\na;1,5\n", {"decimal": "."}, "not a number with decimal '.'"),
        ("alternative,x\na,12%\nb,15\n", {}, "row 3, .* no percent sign"),
        ("alternative,x\na,$1\nb,€2\n", {}, "row 3, .* use one unit"),
        ("alternative,x\na,1\n ,2\n", {}, "row 3, column 'alternative': the cell is empty"),
        ("alternative,x\na,1\nb,2,5\n", {"attributes": "x"}, "row 3 has more cells"),
        ('alternative,x\na,1\n"b,2\n', {}, "row 3 opens a quotation mark"),
        ("alternative,x,x\na,1,2\n", {}, "two columns are named 'x'"),
        ("alternative,trial,x\na,1.5,2\n", {}, "row 2, column 'trial': '1.5' .* whole number"),
        ("alternative,trial,x\na,1,2\na,,3\n", {}, "row 3, column 'trial': the cell is empty"),
        (CLEAN, {"attributes": "wiat"}, "did you mean 'wait'\\?\nThe columns are 'alternative', 'wait'"),
        (CLEAN, {"by": "nurses"}, "there is no column 'nurses'"),
        (CLEAN, {"encoding": "klingon"}, "there is no encoding 'klingon'"),
        (CLEAN, {"sheet": "Runs"}, "no xlsx workbook"),
        (b"alternative,x\n\xe9,1\n", {"encoding": "utf-8"}, "row 2 is not utf-8"),
        ("alternative,x\nЖюль,1\n".encode("cp1251"), {}, "row 2 is not UTF-8 text; set encoding"),
        (b"alternative,x\n\xc3\xa9,1\n\xe9,1\n", {}, "row 3 is not UTF-8"),
        ("", {}, "no table"),
        ("\n \n", {}, "no table"),
        ("alternative,x\n", {}, "no rows of data"),
        ("1,2\n3,4\n", {}, "no header"),
        (b"\x89PNG\0\0\0\0", {}, "not a text table"),
        (b"\xd0\xcf\x11\xe0", {}, "save it as plain xlsx"),
        (b"PK\x03\x04junk", {}, "no readable xlsx"),
    ],
)
def test_faults_are_named(read, content, options, message):
    with pytest.raises(ValueError, match=f"runs.csv: .*{message}") as caught:
        read(content, **options)
    assert str(caught.value).count("\n") <= 1


def test_bad_arguments(read, tmp_path):
    with pytest.raises(ValueError, match="set decimal to"):
        read(CLEAN, decimal=";")
    with pytest.raises(ValueError, match="cannot be an attribute"):
        read(CLEAN, attributes="Alternative")
    with pytest.raises(FileNotFoundError):
        read_table(tmp_path / "absent.csv")


def test_known_columns_and_words(read):
    table = read("Trial,Alternative,REPLICATION,At,Seed,Note\n4,a,0,2.5,77,fine\n")
    assert list(table) == ["trial", "alternative", "replication", "at", "seed", "Note"]
    assert table.iloc[0].tolist() == [4, "a", 0, 2.5, 77.0, "fine"]
    assert table["trial"].dtype == table["replication"].dtype == np.int64


def test_by_makes_the_alternative(read):
    content = "Night Nurses,DOCTORS,wait\n02,1,3\n3,1.0,4\n02,1,5\n"
    table = read(content, by=["nightnurses", "doctors"])
    first, second = "nightnurses=02, doctors=1", "nightnurses=3, doctors=1.0"
    assert table["alternative"].tolist() == [first, second, first]
    assert table["doctors"].tolist() == ["1", "1.0", "1"]
    table = read(content, by="doctors", attributes=["doctors"])
    assert table[["alternative", "doctors"]].iloc[1].tolist() == ["1.0", 1.0]


def test_other_columns_are_no_cause_of_error(read):
    table = read("alternative;x;y;y;z;trial\na;1;2;3;1.234;1\nb;2;oops;4;;x\n", attributes=["X"])
    assert table["X"].tolist() == [1, 2]
    assert table["y"].tolist() == ["2", "oops"]


def test_empty_cells_are_counted_in_one_warning(read):
    with pytest.warns(UserWarning, match="1 in 'x', 2 in 'y'") as caught:
        table = read("alternative,x,y,note,at\na,1,,hi,\nb, ,,,\n")
    assert len(caught) == 1
    assert table.attrs["empty_cells"] == {"x": 1, "y": 2}
    np.testing.assert_equal(table["x"].to_numpy(), [1, np.nan])


def test_measurements_pair_in_order(read):
    table = read("alternative,Attribute,Value,unit\na,wait,1,s\nb,wait,2,s\na,Wait,3,s\na,cost,4,$\n")
    expected = {"alternative": ["a", "b", "a"], "wait": [1.0, 2, 3], "cost": [4, np.nan, np.nan]}
    pd.testing.assert_frame_equal(table, pd.DataFrame(expected, index=[2, 3, 4]))
    assert table.attrs == {"layout": "measurements", "empty_cells": {}}


@pytest.mark.parametrize("counter", ["trial", "replication", "Run"])
def test_measurements_pair_by_counter(read, counter):
    content = f"rig,{counter},attribute,value\na,1,x,1\na,2,x,2\na,2,y,3\na,1,y,\na,1,note,fine\n"
    with pytest.warns(UserWarning, match="1 in 'Y'"):
        table = read(content, by="rig", attributes=["x", "Y"])
    np.testing.assert_equal(table[[counter, "x", "Y"]].to_numpy(), [[1, 1, np.nan], [2, 2, 3]])
    assert table["alternative"].tolist() == ["a", "a"]


@pytest.mark.parametrize(
    ("rows", "attributes", "message"),
    [
        ("a,1,x,1\na,1,x,2", None, "row 3, column 'attribute': 'x' is measured twice"),
        ("a,1,x,1\na,1,y,oops", None, "row 3, column 'value': 'oops' is not a number"),
        ("a,1,,1", None, "row 2, column 'attribute': the cell is empty"),
        ("a,1,trial,1", None, "reserved"),
        ("a,1,wait,1", "wiat", "there is no attribute 'wiat'; did you mean 'wait'"),
    ],
)
def test_faults_in_measurements(read, rows, attributes, message):
    with pytest.raises(ValueError, match=message):
        read("alternative,trial,attribute,value\n" + rows, attributes=attributes)


@pytest.mark.parametrize(
    ("module", "limit"),
    [(reading, "MAX_BYTES"), (limits, "MAX_ROWS"), (limits, "MAX_COLUMNS"), (limits, "MAX_CELLS")],
)
def test_limits(read, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 2)
    with pytest.raises(ValueError, match="more than the limit of 2 "):
        read(CLEAN)


@pytest.mark.parametrize(("title", "separator", "mark"), [("", ",", "."), ("Title\r\n", ";", ",")])
@pytest.mark.parametrize(
    "last",
    ["b|2.5", "b|", "b| ", "b|50%", "b|nan", "b|-inf", "b|True", "b|1e999", "b|1|2", '"b|1', "|1", "\nb|1"],
)
def test_rows_past_the_sample_read_as_those_within(read, monkeypatch, title, separator, mark, last):
    content = title + ("alternative|x\r\n" + "007|0.5\r\n" * 12 + last).replace("|", separator).replace(".", mark)

    def outcome():
        try:
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                table = read(content)
        except ValueError as error:
            return str(error)
        return table.to_csv(), table.attrs, table.dtypes.tolist()

    within = outcome()
    monkeypatch.setattr(delimited, "SAMPLE_BYTES", 60)
    monkeypatch.setattr(delimited, "SAMPLE_ROWS", 5)
    assert outcome() == within


def test_long_run_of_empty_rows(read):
    assert read(CLEAN + ",,\n" * 600_000).to_dict("list") == EXPECTED


@pytest.mark.parametrize("labels", [["007", "1.10"], ["TRUE", "false"], ["inf", "1"], ["NA", "07"]])
def test_labels_of_a_large_file_stay_as_typed(read, labels):
    table = read("alternative,x\n" + "".join(f"{label},0.123456789\n" for label in labels) * 5000)
    assert table["alternative"].tolist() == labels * 5000
