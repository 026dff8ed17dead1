"""Save what a release writes: `python tests/release/record.py COMMIT` makes COMMIT.zip beside this file."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory

HERE = Path(__file__).resolve().parent


def record(commit, temporary):
    release, study = temporary / "release", temporary / "study"
    subprocess.run(["git", "archive", "--output", temporary / "release.tar", commit], cwd=HERE.parents[1], check=True)
    shutil.unpack_archive(temporary / "release.tar", release, filter="data")
    shutil.copytree(release / "data", study / "data")
    shutil.copy(HERE / "study.yaml", study / "config.yaml")
    (study / "village.csv").write_text("unit,children\nHagelloch,188\n")
    for arguments in (["-m", "netspread", "run", "--cores", "2"], [HERE / "library_calls.py"]):
        environment = os.environ | {"PYTHONPATH": str(release / "src")}
        subprocess.run([sys.executable, "-P", *arguments], cwd=study, env=environment, check=True)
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
