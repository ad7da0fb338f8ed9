"""Use an installed distribution from outside the checkout: `installed_smoke.py FOLDER`."""

import importlib
import json
import pkgutil
import subprocess
import sys
import tempfile
from pathlib import Path

BUNDLED = ["qkcore", "qk_basics", "qk_tables", "qk_learn", "qk_lab", "qk_compare"]
TABLE = "x,y,kind\n" + "".join(f"{i % 2 * 9 + i / 10},{i / 7},{'ab'[i % 2]}\n" for i in range(20))


def main(folder):
    names = BUNDLED if folder == "qkcore" else [f"qk_{folder}"]
    for package in map(importlib.import_module, names):
        location = Path(package.__file__).parent
        assert "site-packages" in location.parts, f"{location} is not an installed copy"
        assert (location / "py.typed").exists()
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            importlib.import_module(module.name)

    with tempfile.TemporaryDirectory() as elsewhere:

        def qk(words):
            command = [Path(sys.executable).with_name("qk"), *words.split(), "--json"]
            return json.loads(subprocess.check_output(command, cwd=elsewhere))

        listing = qk("plugins")
        assert not listing["errors"], listing["errors"]
        origins = {component["distribution"] for component in listing["components"]}
        if folder == "resources":  # it has a command, and no component
            assert qk("resources blobs3")["t_gates"] > 0
        else:
            assert (folder if folder == "qkcore" else f"qk-{folder}") in origins
        if folder == "qkcore":
            Path(elsewhere, "rows.csv").write_text(TABLE)
            clustered = qk("cluster rows.csv -k 2 --label kind --scale none --report run.html")
            assert clustered["v_measure"] == 1
            assert qk("classify rows.csv --label kind -k 3 --scale none")["accuracy"] == 1


if __name__ == "__main__":
    main(sys.argv[1])
