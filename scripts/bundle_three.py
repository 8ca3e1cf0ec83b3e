"""Make noisemap/export/pages/three.min.js: the parts of three.js that the 3D view uses.

Run it after changing the version, or after using a further class in view3d.js. It needs npm.
"""

import re
import shutil
import subprocess
import tempfile
from pathlib import Path

THREE, ESBUILD = "three@0.187.0", "esbuild@0.28.2"
PAGES = Path(__file__).parents[1] / "noisemap" / "export" / "pages"


def main() -> None:
    used = set(re.findall(r"\bTHREE\.(\w+)", (PAGES / "view3d.js").read_text("utf-8")))
    entry = (
        f'export {{ {", ".join(sorted(used - {"MapControls"}))} }} from "three";\n'
        'export { MapControls } from "three/addons/controls/MapControls.js";\n'
    )
    npm, npx = (shutil.which(name) or name for name in ("npm", "npx"))
    options = ["--bundle", "--minify", "--global-name=THREE", "--target=es2022"]
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([npm, "install", "--prefix", folder, THREE, ESBUILD], check=True)
        code = subprocess.run(
            [npx, "esbuild", *options, "--legal-comments=none"],
            input=entry.encode(), cwd=folder, check=True, stdout=subprocess.PIPE,
        ).stdout  # fmt: skip
        licence = Path(folder, "node_modules", "three", "LICENSE").read_text("utf-8")
    banner = f"/* Parts of {THREE}, bundled by scripts/bundle_three.py.\n\n{licence}*/\n"
    (PAGES / "three.min.js").write_bytes(banner.encode() + code)


if __name__ == "__main__":
    main()
