"""Names and paths on Windows."""

import ntpath
from pathlib import Path, PureWindowsPath
from types import SimpleNamespace

import pytest

from netspread import checking
from netspread.config import portable
from netspread.config.plan import plan_of
from netspread.drafting.placing import _told_apart
from netspread.errors import InputError

LOCAL = {"family": "endemic_epidemic", "ar": "1", "endemic": "1"}


@pytest.fixture
def check(tmp_path):
    def lines(strict=False, **datasets):
        for block in datasets.values():
            file = tmp_path / f"{block['counts']}.csv"
            file.write_text("time,count\n" + "".join(f"{t},{block['counts'] * (t % 3)}\n" for t in range(1, 20)))
            block["counts"] = str(file)
        return list(checking.check_study(plan_of({"strict": strict, "datasets": datasets}), list(datasets)))

    return lines


@pytest.mark.parametrize("name", ["CON", "nul", "Com1", "aux.v2", "lpt9.a.b", "model.", "console", "com10", "a.con"])
def test_a_name_that_windows_cannot_hold_is_a_warning_and_there_an_error(name, check, monkeypatch):
    is_faulty = PureWindowsPath(name).is_reserved() or name.endswith(".")
    assert any("Windows" in line for line in check(d={"counts": 1, "models": {name: LOCAL}})) == is_faulty
    monkeypatch.setattr(checking, "sys", SimpleNamespace(platform="win32"))
    if is_faulty:
        with pytest.raises(InputError, match=f"datasets.{name}: Windows"):
            check(**{name: {"counts": 1, "models": {"m": LOCAL}}})


@pytest.mark.parametrize("name", ["a ", "a:b", "a*", "a?", 'a"', "a<b", "a|b", "a\\b", "M"])
def test_forbidden_characters_and_twins_by_case_are_refused(name, check):
    with pytest.raises(InputError, match=r"cannot be a name|by case only"):
        check(d={"counts": 1, "models": {"m": LOCAL, name: LOCAL}})


def test_a_strict_study_has_no_such_name_anywhere(check):
    with pytest.raises(InputError, match="no folder or file called 'aux'"):
        check(strict=True, d={"counts": 1, "models": {"aux": LOCAL}})


def test_a_folder_on_another_drive_keeps_its_whole_path(monkeypatch):
    windows = SimpleNamespace(relpath=lambda path: ntpath.relpath(path, r"C:\studies"), abspath=ntpath.normpath)
    monkeypatch.setattr(portable, "os", SimpleNamespace(path=windows))
    assert portable.from_here(r"C:\studies\flu") == Path("flu")
    assert portable.from_here(r"D:\flu") == Path(r"D:\flu")


def test_files_of_one_name_on_two_drives_stay_apart():
    files = [PureWindowsPath(path) for path in (r"C:\flu\a\x.csv", r"C:\flu\b\x.csv", r"D:\x.csv")]
    assert [_told_apart(file, files).as_posix() for file in files] == ["C/flu/a/x.csv", "C/flu/b/x.csv", "D/x.csv"]
    assert _told_apart(files[0], files[:2]).as_posix() == "a/x.csv"
