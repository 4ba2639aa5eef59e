"""What a browser makes of a page."""

import json
import os
import re
import shutil
import subprocess
from urllib.parse import unquote

import pytest

_PROBE = """<script>onload = () => parent.postMessage(JSON.stringify({
    overflow: document.documentElement.scrollWidth - innerWidth, text: document.body.innerText,
    images: [...document.images].map(image => image.naturalWidth),
    links: [...document.links].map(link => !!document.querySelector(link.hash)),
    requests: performance.getEntriesByType("resource").length}), "*")</script>"""
_FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --virtual-time-budget=5000 --dump-dom"
)


def seen_in_browser(html, width, folder):
    browser = shutil.which("chromium") or shutil.which("google-chrome")
    if not browser:
        pytest.skip("Chromium is not installed")
    (folder / "page.html").write_text(html + _PROBE)
    # A frame, because a headless window cannot be as narrow as a phone.
    (folder / "frame.html").write_text(
        f'<iframe src="page.html" width="{width}"></iframe><script>'
        "onmessage = event => document.title = encodeURIComponent(event.data)</script>"
    )
    flags = [*_FLAGS.split(), *["--no-sandbox"] * (os.geteuid() == 0)]
    command = [browser, *flags, f"--user-data-dir={folder}/profile", folder / "frame.html"]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120).stdout
    return json.loads(unquote(re.search("<title>(.*)</title>", dom)[1]))
