"""Save what a release writes: `python tests/release/record.py COMMIT` runs the study in the folder COMMIT with the
code of that commit, and makes COMMIT.zip beside it. A change to today's code never renews an archive."""

import html
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory

HERE = Path(__file__).resolve().parent
SAMPLES = HERE.parent / "data"
# The files of tests/data from which `init --from` drafts a config; a folder stands for its files.
DRAFTED = {
    "25a9f9e": """
        published/as-of-versions.csv published/cumulative-long.csv published/empty-cell-is-zero.csv
        published/line-list-near-duplicate.csv published/merged-district.csv published/mixed-period-lengths.csv
        published/negative-correction.csv published/row-filter-disease.csv published/row-filter-indicator.csv
        published/total-stratum-no-exclude.csv published/total-unit-inexact.csv
        maps/commuting-split-ids maps/format-topojson maps/names-differ-from-map maps/neighbours-gal
        maps/neighbours-census-ditto tables/sts.rds
    """
}
_DRAFT = """
import sys
from netspread.cli import main
for folder, file in zip(sys.argv[1::2], sys.argv[2::2]):
    main(["init", folder, "--from", file])
"""


def run_study(commit, study, environment=None):
    """Run the study and the library's calls, and save in `texts` what people read."""

    def python(*arguments):
        command = [sys.executable, "-P", *arguments]
        done = subprocess.run(command, cwd=study, env=environment, capture_output=True, text=True, check=False)
        assert done.returncode == 0, (done.stdout + done.stderr)[-6000:]
        return done.stdout

    printed = python("-m", "netspread", "run", "--cores", "2")
    python(HERE / commit / "library_calls.py")
    if commit not in DRAFTED:
        return
    texts = {
        "closing.txt": re.sub(r"(?m)^\d+ of \d+ jobs done\n", "", printed).replace(f"{study.resolve()}/", ""),
        "report.txt": page_text((study / "results/report.html").read_text(encoding="utf-8")),
    }
    with TemporaryDirectory() as drafts:
        folders = {Path(drafts, Path(sample).stem): SAMPLES / sample for sample in DRAFTED[commit].split()}
        python("-c", _DRAFT, *(path for pair in folders.items() for path in pair))
        for folder in folders:
            texts[f"{folder.name}.yaml"] = (folder / "config.yaml").read_text(encoding="utf-8")
    (study / "texts").mkdir(exist_ok=True)
    for name, text in texts.items():
        (study / "texts" / name).write_text(text, encoding="utf-8")


def page_text(page):
    """A line for each heading, paragraph, caption and row of a table, down to the versions of the libraries."""
    page = re.sub(r"(?s)<(script|style|svg)\b.*?</\1>", "", page.partition('<article id="provenance">')[0])
    page = re.sub(r"</t[dh]>", " | ", " ".join(page.split()))
    page = re.sub(r"</?(h\d|p|li|tr|div|summary|caption|figcaption|dt|dd|option|label|title)\b[^>]*>", "\n", page)
    lines = (" ".join(html.unescape(line).split()) for line in re.sub(r"<[^>]*>", "", page).splitlines())
    return "".join(f"{line}\n" for line in lines if line)


def record(commit, temporary):
    release, study = temporary / "release", temporary / "study"
    subprocess.run(["git", "archive", "--output", temporary / "release.tar", commit], cwd=HERE.parents[1], check=True)
    shutil.unpack_archive(temporary / "release.tar", release, filter="data")
    shutil.copytree(HERE / commit, study, ignore=shutil.ignore_patterns("*.py"))
    shutil.copytree(release / "data", study / "data")
    run_study(commit, study, os.environ | {"PYTHONPATH": str(release / "src")})
    for name in ("data", ".snakemake", "results/logs", "results/work"):
        shutil.rmtree(study / name)
    with zipfile.ZipFile(HERE / f"{commit}.zip", "w", zipfile.ZIP_LZMA) as archive:
        for file in sorted(file for file in study.rglob("*") if file.is_file()):
            # Of a picture, and of the report that holds the pictures, only the name is promised.
            content = b"" if file.suffix in (".png", ".html") else file.read_bytes()
            archive.writestr(f"study/{file.relative_to(study).as_posix()}", content)
        for file in sorted([release / "config.yaml", *release.glob("examples/*/*.[yc]*")]):
            archive.writestr(f"release/{file.relative_to(release).as_posix()}", file.read_bytes())
        archive.write(release / "src/netspread/starter/config.yaml", "release/starter.yaml")


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        record(sys.argv[1], Path(folder))
