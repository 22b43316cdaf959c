"""Run mypy on the core and the firmware, with MicroPython's stubs in place of CPython's."""

import subprocess
import sys
from pathlib import Path


def main(stubs: Path) -> int:
    # MicroPython's own modules (time, select, machine ...) come apart from its standard library.
    versions = stubs / "stdlib" / "VERSIONS"
    present = {path.stem for path in versions.parent.iterdir()}
    lines = versions.read_text().splitlines()
    versions.write_text(
        "".join(f"{line}\n" for line in lines if line.split(":")[0].split(".")[0] in present)
    )
    settings = stubs / "mypy.ini"
    settings.write_text(
        f"[mypy]\nstrict = True\nmypy_path = {stubs}\ncustom_typeshed_dir = {stubs}\n"
        f"no_site_packages = True\ncache_dir = {stubs / '.cache'}\n"
        "follow_imports = silent\nfollow_imports_for_stubs = True\n"
    )
    return subprocess.call(
        [sys.executable, "-m", "mypy", f"--config-file={settings}", "shared_algos", "firmware"]
    )


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
