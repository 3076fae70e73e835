#!/usr/bin/python3
"""Draw one cube of each standard cell into pictures/cells/."""

import argparse
import json
import subprocess
import tempfile
from pathlib import Path

from make_pictures import MESO, save, triangles_of
from render import render

DOCUMENT = """<meso xmlns="urn:meso:1" version="1.0">
  <pattern cell="std:{name}"><grid size="10" count="1"/>{sets}</pattern>
</meso>"""
# Off every axis and diagonal of the cube, so that no strut hides another.
VIEW = (0.5, -1.0, 0.22)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--meso", type=Path, default=MESO)
    meso = parser.parse_args().meso
    listing = subprocess.run([meso, "cells", "--json"], check=True, stdout=subprocess.PIPE)
    for cell in json.loads(listing.stdout)["cells"]:
        sets = '<set name="diameter" value="0.7"/>' if cell["kind"] == "struts" else ""
        with tempfile.TemporaryDirectory() as folder:
            document = Path(folder, "cell.meso")
            document.write_text(DOCUMENT.format(name=cell["name"], sets=sets))
            triangles = triangles_of(document, meso)
        save(render(triangles, VIEW, size=(180, 170)), f"cells/{cell['name']}")


if __name__ == "__main__":
    main()
