"""Where this copy of the project is published, if that can be known."""

import os
import re
import subprocess
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

BINDER_PROVIDERS = {"https://github.com": "gh", "https://gitlab.com": "gl"}
# An HTTPS or SSH remote on one of those hosts. A user's name or token before the host is dropped.
_PUBLIC_REMOTE = re.compile(r"(?:\w+://)?(?:[^@/]+@)?(github\.com|gitlab\.com)[:/]([\w.-]+(?:/[\w.-]+?)+?)(?:\.git)?/?")


@dataclass(frozen=True)
class Repository:
    server: str
    name: str
    revision: str = "HEAD"  # the default branch, since a local commit may never have been pushed

    def source(self, file: str) -> str:
        return f"{self.server}/{self.name}/blob/{self.revision}/{file}"

    def binder(self, file: str) -> str | None:
        """None on a server that Binder cannot reach."""
        provider = BINDER_PROVIDERS.get(self.server)
        if provider is None:
            return None
        name = quote(self.name, safe="") if provider == "gl" else self.name
        return f"https://mybinder.org/v2/{provider}/{name}/{self.revision}?urlpath=lab/tree/{file}"


def _origin(root: Path) -> str:
    if not (root / ".git").exists():  # or git would answer for a repository that merely holds this folder
        return ""
    try:
        command = ["git", "config", "--get", "remote.origin.url"]
        return subprocess.run(command, cwd=root, capture_output=True, text=True).stdout.strip()
    except FileNotFoundError:
        return ""


def find(root: Path) -> Repository | None:
    """From the variables that GitHub Actions sets, or else from the remote ``origin``."""
    if name := os.environ.get("GITHUB_REPOSITORY"):
        server = os.environ.get("GITHUB_SERVER_URL", "https://github.com").rstrip("/")
        return Repository(server, name, os.environ.get("GITHUB_SHA", "HEAD"))
    remote = _PUBLIC_REMOTE.fullmatch(_origin(root))
    return Repository(f"https://{remote[1]}", remote[2]) if remote else None
