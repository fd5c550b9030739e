"""The system's Chromium, kept from calling home."""

import shutil

_QUIET = ["gpu", "quic", "background-networking", "component-update", "sync"]
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


def launch(playwright):
    flags = ["--no-first-run", *(f"--disable-{name}" for name in _QUIET)]
    return playwright.chromium.launch(executable_path=CHROMIUM, args=flags)
