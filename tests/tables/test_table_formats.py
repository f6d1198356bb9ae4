"""Workbooks, JSON Lines and the output of simulators."""

import pytest
from openpyxl import Workbook

from bayes_rs._tables import read_table, xlsx


def save_workbook(path, sheets, formats=None):
    workbook = Workbook()
    for title, rows in sheets.items():
        worksheet = workbook.create_sheet(title)
        for row in rows:
            worksheet.append(row)
        for cell, number_format in (formats or {}).items():
            worksheet[cell].number_format = number_format
    workbook.save(path / "runs.xlsx")
    return path / "runs.xlsx"


def save_text(path, text):
    (path / "runs.txt").write_text(text, encoding="utf-8")
    return path / "runs.txt"


def test_workbook_keeps_shown_labels_and_stored_numbers(tmp_path):
    rows = [["Trial run"], [], ["Alternative ", "x"], [7, 1.234], [1.1, "2,5"], [], [1.25, 0.12], ["NA", 4]]
    formats = {"A4": "000", "A5": "0.00", "A7": "0.0", "B7": "0%", "D9": "0"}
    table = read_table(save_workbook(tmp_path, {"Runs": rows}, formats))
    assert table.to_dict("list") == {"alternative": ["007", "1.10", "1.25", "NA"], "x": [1.234, 2.5, 0.12, 4]}
    assert table.index.tolist() == [4, 5, 7, 8]


def test_choice_of_sheet(tmp_path):
    sheets = {"Notes": [["Read me"]], "May": [["alternative", "x"], ["a", 1]]}
    assert read_table(save_workbook(tmp_path, sheets))["x"].tolist() == [1]
    path = save_workbook(tmp_path, sheets | {"June": [["alternative", "x"], ["a", 2]]})
    assert read_table(path, sheet="june")["x"].tolist() == [2]
    with pytest.raises(ValueError, match="set sheet to one of 'May', 'June'"):
        read_table(path)
    with pytest.raises(ValueError, match="no sheet 'Juni'; did you mean 'June'"):
        read_table(path, sheet="Juni")


@pytest.mark.parametrize(("cell", "message"), [("=1+1", "calculate"), ("#DIV/0!", "correct")])
def test_workbook_cells_that_are_no_numbers(tmp_path, cell, message):
    path = save_workbook(tmp_path, {"Runs": [["alternative", "x"], ["a", 1], ["b", cell]]})
    with pytest.raises(ValueError, match=f"row 3, column 'x': .* is not a number; {message}"):
        read_table(path)


def test_empty_and_oversized_workbooks(tmp_path, monkeypatch):
    path = save_workbook(tmp_path, {})
    with pytest.raises(ValueError, match="no table"):
        read_table(path)
    monkeypatch.setattr(xlsx, "MAX_UNZIPPED_BYTES", 100)
    with pytest.raises(ValueError, match="100 bytes when unzipped"):
        read_table(path)


def test_json_lines(tmp_path):
    text = '{"alternative": 1.10, "x": 1.234, "tags": [1]}\n\n{"x": "0,12", "alternative": "NA"}\n'
    table = read_table(save_text(tmp_path, text), attributes="x")
    assert table[["alternative", "x"]].to_dict("list") == {"alternative": ["1.10", "NA"], "x": [1.234, 0.12]}
    assert table.index.tolist() == [1, 3]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('{"x": Infinity}', "row 2, column 'x': 'Infinity' is not a number"),
        ('{"x": [1]}', "row 2, column 'x': '.1.0.' is not a number"),
        ('{"x": 1, "x": 2}', "row 2: the key 'x' occurs twice"),
        ('{"x": 1', "row 2: .* not a JSON object"),
        ("[1]", "row 2: .* not a JSON object"),
    ],
)
def test_faults_in_json_lines(tmp_path, line, message):
    with pytest.raises(ValueError, match=message):
        read_table(save_text(tmp_path, '{"x": 1}\n' + line))


NETLOGO_TITLES = """\
"BehaviorSpace results (NetLogo 6.4.0)","Table version 2.0"
"ferry.nlogo"
"crossings"
"03/04/2025 10:00:00:000 +0100"
"min-pxcor","max-pxcor","min-pycor","max-pycor"
"-8","8","-8","8"
"""
NETLOGO_TABLE = '''\
"[run number]","boats","rule","[step]","mean [wait] of cars"
"2","3","""fifo""","0","N/A"
"1","2","""fifo""","9","1.5"
"2","3","""fifo""","2","4.25"
"1","2","""fifo""","10","2.5"
'''


def test_netlogo_keeps_the_last_step_of_each_run(tmp_path):
    path = save_text(tmp_path, NETLOGO_TITLES + NETLOGO_TABLE)
    assert read_table(path)["mean [wait] of cars"].to_dict() == {11: 2.5, 10: 4.25}
    labels = read_table(path, by=["boats", "rule"])["alternative"]
    assert labels.tolist() == ["boats=2, rule=fifo", "boats=3, rule=fifo"]


@pytest.mark.parametrize(
    "rows",
    [
        '"[run number]","1","2"\n"boats","2","3"\n"[steps]","10","2"\n\n"[all run data]","wait","wait"\n,"1","2"',
        '"boats","[step]","(mean) wait"\n"2","0","1.5"\n',
    ],
    ids=["spreadsheet", "statistics"],
)
def test_other_netlogo_layouts_are_refused(tmp_path, rows):
    with pytest.raises(ValueError, match="Table output"):
        read_table(save_text(tmp_path, NETLOGO_TITLES + rows), by="boats", attributes="wait")


JAAMSIM = """\
Scenario|Replication|[Berths].Value|[Quay].AverageQueueTime||[Exit].NumberAdded|
1|1|2.0|1.5[h]||40.0|
1|2|2.0|2.5[h]||44.0|
1||2.0|2.0|6.35|42.0|25.4

2|1|3.0|0.5[h]||50.0|
2|2|3.0|1.0[h]||52.0|
2||3.0|0.75|3.18|51.0|12.7
""".replace("|", "\t")


def test_jaamsim_summary_rows_are_no_replications(tmp_path):
    table = read_table(save_text(tmp_path, JAAMSIM), by="scenario")
    assert table.to_dict("list") == {
        "alternative": ["1", "1", "2", "2"],
        "scenario": ["1", "1", "2", "2"],
        "replication": [1, 2, 1, 2],
        "[Berths].Value": [2, 2, 3, 3],
        "[Quay].AverageQueueTime": [1.5, 2.5, 0.5, 1],
        "[Exit].NumberAdded": [40, 44, 50, 52],
    }


def test_jaamsim_without_run_labels(tmp_path):
    text = "\n".join(line.split("\t", 2)[-1] for line in JAAMSIM.splitlines())
    assert read_table(save_text(tmp_path, text))["[Exit].NumberAdded"].tolist() == [40, 44, 50, 52]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Scenario\t[Quay].Wait\t\n1\t2.0\t6.35\n2\t0.75\t3.18\n", "set PrintReplications"),
        ("[Quay].Wait\n1.0\n2.0\n1.5\n\n3.0\n5.0\n4.0\n", "PrintRunLabels"),
    ],
)
def test_unclear_jaamsim_output_is_refused(tmp_path, text, message):
    with pytest.raises(ValueError, match=message):
        read_table(save_text(tmp_path, text))


def test_mixed_jaamsim_units_are_refused(tmp_path):
    path = save_text(tmp_path, JAAMSIM.replace("0.5[h]", "30[min]"))
    with pytest.raises(ValueError, match="is not a number"):
        read_table(path, attributes="[Quay].AverageQueueTime")


def test_own_table_with_jaamsim_names_keeps_its_rows(tmp_path):
    path = save_text(tmp_path, "alternative,[Quay].Wait,\na,1,\na,3,rerun\na,2,\n")
    assert read_table(path)["[Quay].Wait"].tolist() == [1, 3, 2]


@pytest.mark.parametrize(("form", "label"), [('0"%"', "5"), ("0\\%", "5"), ("0_%", "5"), ('0%" off"', "500%")])
def test_a_percent_sign_that_a_format_only_shows_multiplies_nothing(tmp_path, form, label):
    workbook = Workbook()
    for row in (["discount", "y"], [5, 1.5], [6, 2.5]):
        workbook.active.append(row)
    workbook.active["A2"].number_format = workbook.active["B2"].number_format = form
    workbook.save(tmp_path / "t.xlsx")
    assert read_table(tmp_path / "t.xlsx", by="discount").iloc[0][["alternative", "y"]].tolist() == [label, 1.5]


@pytest.mark.parametrize("mark", [".", ","])
def test_a_large_file_keeps_the_digits_after_many_zeros(tmp_path, mark):
    rows = "".join(f"{'ab'[i % 2]};0{mark}00000000000000000{61 + i % 37}\n" for i in range(10_000))
    (tmp_path / "t.csv").write_text("alternative;x\n" + rows)
    assert read_table(tmp_path / "t.csv").x.iloc[0] == 6.1e-18


def test_a_surplus_cell_is_refused_where_the_parser_starts_a_chunk(tmp_path):
    rows = [f"{'ab'[i % 2]},{i % 997}.25,{i % 991}.5\n" for i in range(270_000)]
    rows[2**18] = "a,1,500.0,2.5\n"
    (tmp_path / "t.csv").write_text("alternative,x,y\n" + "".join(rows))
    with pytest.raises(ValueError, match="row 262146 has more cells"):
        read_table(tmp_path / "t.csv")
