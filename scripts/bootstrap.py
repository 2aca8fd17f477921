"""Make .venv with fishnb in it, then reproduce the papers or run the checks.

python3 scripts/bootstrap.py reproduce [ARGUMENTS]
python3 scripts/bootstrap.py test
python3 scripts/bootstrap.py lab [DIR]

It needs only Python 3.11 or later. FISHNB_VENV names another place for the environment.
"""

import hashlib
import os
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def environment(extras: str) -> Path:
    """The environment's interpreter, installing again only if pyproject.toml has changed."""
    folder = Path(os.environ.get("FISHNB_VENV") or ROOT / ".venv").resolve()
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    wanted = (ROOT / "pyproject.toml").read_bytes() + f"{ROOT}{extras}".encode()
    stamp = folder / f"installed-{hashlib.sha256(wanted).hexdigest()[:12]}"
    if not (stamp.exists() and python.exists()):
        print(f"Installing fishnb in {folder} ...", flush=True)
        venv.create(folder, with_pip=True, symlinks=os.name != "nt")
        install = [str(python), "-m", "pip", "install", "--quiet", "--editable", f".{extras}"]
        if subprocess.run(install, cwd=ROOT, check=False).returncode:
            raise SystemExit("The installation failed; pip's message is above.")
        stamp.touch()
    return python


def main(arguments: list) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        raise SystemExit(f"fishnb needs Python 3.11 or later; this is {sys.version.split()[0]}.")
    if not arguments:
        print(__doc__)
        return 2
    if arguments[0] == "test":
        command = [str(environment("[test]")), str(ROOT / "scripts" / "check.py")]
    else:
        command = [str(environment("")), "-m", "fishnb", *arguments]
    if os.name != "nt":
        os.execv(command[0], command)
    child = subprocess.Popen(command)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The child takes Ctrl-C and cleans up.
    return child.wait()


if __name__ == "__main__":
    raise SystemExit(main(sys.argv[1:]))
