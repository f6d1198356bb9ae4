"""Windows' rules, from Microsoft's documentation of cmd.exe and of how a C program splits its command line."""

import pytest

from bayes_rs._cli import shells


@pytest.fixture(autouse=True)
def _on_windows(monkeypatch):
    monkeypatch.setattr(shells, "IS_WINDOWS", True)
    monkeypatch.setenv("PATHEXT", ".COM;.EXE;.BAT")


@pytest.mark.parametrize(
    ("argument", "typed"),
    [
        ("C:\\runs\\a.toml", "C:\\runs\\a.toml"),
        ("nurses=2, triage=it's", '"nurses=2, triage=it\'s"'),
        ("wait<=5&x", '"wait<=5&x"'),
        ('a "b" & c', '"a ""b"" & c"'),
        ("my runs\\", '"my runs\\\\"'),
        ("%PATH%", '""^%"PATH"^%""'),
        ("", '""'),
    ],
)
def test_printed_arguments_have_the_quotes_of_cmd(argument, typed):
    assert shells.quoted(argument) == typed


def test_a_program_beside_the_study_is_found_without_its_extension(tmp_path):
    for name in ("model", "model.exe"):
        (tmp_path / name).touch(0o755)
    for given in ("model", "model.exe"):
        assert shells.find_program(str(tmp_path / given)) == str(tmp_path / "model.exe")
    assert shells.find_program(str(tmp_path / "other")) is None


def test_a_batch_file_is_given_no_text_that_it_would_run():
    shells.refuse_batch_syntax("model.exe", ["a & b"])
    with pytest.raises(ValueError, match="'&' in 'a & b'"):
        shells.refuse_batch_syntax("model.BAT", ["1", "a & b"])
