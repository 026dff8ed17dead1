import pytest
from report.made_results import write_study

from netspread.steps.plot import plot
from netspread.steps.report import report


@pytest.fixture(scope="session")
def made_study(tmp_path_factory):
    """The results folder after both steps."""
    folder = tmp_path_factory.mktemp("results")
    plot(*write_study(folder), {"figures": "best"})
    report(folder, folder / "report.html", folder / "bulletin.html")
    return folder
