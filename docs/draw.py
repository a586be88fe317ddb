"""Runs the manual's Python examples, and keeps the pictures that its pages show."""

import os
import re
import tempfile
from pathlib import Path

import gallery
from PIL import Image

DOCS = Path(__file__).resolve().parent

with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    Path("fixtures").symlink_to(DOCS.parent / "fixtures")
    gallery.draw(Path("fixtures"), Path("gallery.png"))
    for page in sorted(DOCS.glob("*.md")):
        text = page.read_text()
        if pictures := re.findall(r'src="pictures/(.+?)"', text):
            exec("\n".join(re.findall(r"(?ms)^```python\n(.*?)^```", text)), {})
        for name in pictures:
            small = Image.open(name).convert("RGB").quantize(96, Image.Quantize.FASTOCTREE)
            small.save(DOCS / "pictures" / name, optimize=True)
