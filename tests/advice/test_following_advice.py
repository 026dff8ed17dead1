"""Follow every piece of advice on the small inputs in data/cases/, whose values are invented."""

import pytest
import yaml
from following import command, drafted, endings, offers_in
from reading_cases import CASES, FOLDER

from netspread.advice import reading, trials
from netspread.advice.reading import load_advised
from netspread.config.sources import DataSpec
from netspread.errors import ADVICE, InputError

# Their own configs make choices of which the files show nothing.
BY_CHOICE = {"outside-code-offered-as-recode": {"recode": {}}}
NOT_IN_THE_FILES = {"recoded-and-excluded"}


def own_keys(name):
    (keys,) = yaml.safe_load((FOLDER / name / "config.yaml").read_text())["datasets"].values()
    return keys | BY_CHOICE.get(name, {})


def is_right(ending, name):
    case = CASES[name]
    return ending.panel is not None and (ending.cases, *ending.panel.counts.shape) == (
        case.cases,
        case.periods,
        case.units,
    )


@pytest.mark.parametrize("name", CASES)
def test_the_right_reading_is_offered_and_no_other_without_a_question(name):
    ends = endings(own_keys(name), FOLDER / name)
    assert is_right(ends[0], name)
    assert all(is_right(end, name) or (end.was_asked and end.panel) for end in ends)
    for end in ends:
        assert not end.offers or f" {end.cases:,} cases, {end.panel.n_units} unit" in end.offers[-1]


@pytest.mark.parametrize("name", sorted(CASES.keys() - NOT_IN_THE_FILES))
def test_the_first_answers_of_a_draft_read_it_right(name):
    files = [file for file in sorted((FOLDER / name).iterdir()) if file.suffix not in (".yaml", ".md")]
    ((keys, _),) = drafted(files)
    (end,) = endings(keys, FOLDER / name)
    assert (end.cases, end.offers) == (CASES[name].cases, ())
    # The files do not say that weeks are wanted, or that a unit without rows had no case.
    assert is_right(end, name) or name in ("parquet-utc-day", "outside-code-offered-as-recode")


def message(root, **keys):
    try:
        return load_advised(DataSpec.model_validate(keys), root).warnings[0]
    except InputError as error:
        return str(error)


def test_a_code_that_differs_in_a_digit_is_offered_no_recode():
    text = message(
        FOLDER / "outside-code-offered-as-recode", counts={"file": "counts.csv", "absent": "zero"}, units="units.csv"
    )
    assert [lines["counts"]["exclude"] for _, lines in offers_in(text)] == [[7999]]
    assert "recode" not in text and "'exclude' drops 24 cases" in text


def test_a_key_that_only_led_the_way_is_not_offered():
    text = message(FOLDER / "week-numbers-wrap", counts="counts.csv", frequency=52)
    assert offers_in(text)[0][1] == {"counts": {"file": "counts.csv", "season_start": 40}}


def write(folder, *rows):
    (folder / "counts.csv").write_text("\n".join(rows))
    return folder


def test_keys_that_drop_cases_say_how_many(tmp_path):
    rows = [f"2024-W0{week},{unit},{week + 4 * k},{20 - week}" for week in (1, 2, 3) for k, unit in enumerate("ab")]
    first, second = offers_in(message(write(tmp_path, "time,unit,measles,mumps", *rows), counts="counts.csv"))
    assert "24 cases" in first[0] and "drops the 108 under mumps" in first[0] and "drops the 24 under" in second[0]
    text = message(
        write(tmp_path, "time,unit,count,other", *rows, "2024 so far,a,6,0", "2024 so far,b,15,0"), counts="counts.csv"
    )
    assert "'last_row' drops 21 cases" in offers_in(text)[0][0]


def test_a_table_without_its_zeros_is_not_offered_only_as_a_line_list(tmp_path):
    write(tmp_path, "time,unit,Anzahl", "2024-W01,a,5", "2024-W02,b,7", "2024-W03,c,2", "2024-W04,a,4")
    assert {end.cases for end in endings({"counts": "counts.csv"}, tmp_path)} == {18, 4}


def test_a_key_that_does_not_work_is_not_named(tmp_path):
    text = message(write(tmp_path, "time,count", "2024-W01,1", "2024-W77,2", "2024-W03,3"), counts="counts.csv")
    assert "No key that was tried" in text
    assert not any(word in text for word in ("time_format", "last_row", ADVICE))


def test_a_fault_of_another_file_does_not_hide_the_answers(tmp_path):
    write(tmp_path, "time,unit,count", "1,a,1", "1,b,4", "2,a,2")
    (tmp_path / "links.csv").write_text("source,target\na,elsewhere\na,b\n")
    ends = endings({"counts": "counts.csv", "networks": {"near": "links.csv"}}, tmp_path)
    assert [(end.keys["counts"]["absent"], end.keys["networks"]["near"]["unknown_units"]) for end in ends] == [
        ("zero", "ignore"),
        ("missing", "ignore"),
    ]


def test_data_without_an_issue_are_read_once(monkeypatch):
    monkeypatch.setattr(trials, "load", None)
    assert not reading.load_advised(DataSpec(counts="counts.csv"), FOLDER / "date-ranges").warnings


def test_a_draft_asks_between_the_readings_and_is_strict(tmp_path):
    code, printed = command(tmp_path, "init", ".", "--from", str(FOLDER / "unknown-place-as-unit" / "counts.csv"))
    config = yaml.safe_load((tmp_path / "config.yaml").read_text())
    assert (code, config["strict"], config["datasets"]["counts"]["counts"]["exclude"]) == (0, True, "CHOOSE")
    assert all(part in printed for part in ("exclude: [Unknown]", "213 cases", "accept: [unknown_place]", "225 cases"))
