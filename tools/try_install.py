"""Install the project into a new environment outside the checkout, and use it there."""

import argparse
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
TYPED = (
    "from importlib.resources import files\n"
    "for package in ('exactfock', 'hierarchy', 'crosscheck'):\n"
    "    assert (files(package) / 'py.typed').is_file()"
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", choices=["wheel", "git"])
    parser.add_argument("--python", default=sys.executable, help="the interpreter to try")
    options = parser.parse_args()

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)

        def run(*command: str | Path) -> None:
            subprocess.run(command, cwd=folder, check=True)

        requirements = [f"git+{ROOT.as_uri()}"]
        if options.source == "wheel":
            run(sys.executable, "-m", "build", "--quiet", "--outdir", folder, ROOT)
            requirements = [str(path) for path in folder.glob("*.whl")]
        run(options.python, "-m", "venv", "venv")
        scripts = folder / "venv" / "bin"
        run(scripts / "python", "-m", "pip", "install", "--quiet", *requirements)
        shutil.copytree(ROOT / "examples", folder / "examples")
        run(scripts / "python", "-c", TYPED)
        run(scripts / "crosscheck", "report", "--quick")
        run(scripts / "python", "-m", "pip", "install", "--quiet", "pytest")
        run(scripts / "pytest", "-q", "--pyargs", "crosscheck", "-k", "lindblad")
        run(scripts / "pytest", "-q", "examples/solvers", "--crosscheck-report", "checks")
        run(scripts / "crosscheck", "check", "examples/operations/unsharp-detection.toml")
        run(scripts / "crosscheck", "run", "examples/square-lattice.toml")


if __name__ == "__main__":
    main()
