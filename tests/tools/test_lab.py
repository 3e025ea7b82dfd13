"""What `make lab` opens, in a real browser, from a server on this machine."""

import os
import re
import subprocess
import sys

import pytest
from playwright.sync_api import expect

from tools.standalone import write_notebooks


@pytest.fixture
def lab(tmp_path):
    """The address of the introduction, in a JupyterLab that has none of the user's settings."""
    write_notebooks(tmp_path / "notebooks")
    folders = ["JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"]
    command = [sys.executable, "-m", "jupyterlab", "notebooks/00-intro.ipynb", "--no-browser", "--allow-root"]
    command += ["--ip=127.0.0.1", "--LabApp.news_url=None", "--LabApp.extension_manager=readonly"]
    command += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    environment = os.environ | {name: str(tmp_path / name) for name in folders}
    with subprocess.Popen(command, cwd=tmp_path, env=environment, stderr=subprocess.PIPE, text=True) as server:
        try:
            addresses = (re.search(r"http://127\S+/lab(\?token=\w+)", line) for line in server.stderr)
            address = next(filter(None, addresses))
            yield address[0].replace(address[1], f"/tree/00-intro.ipynb{address[1]}")
        finally:
            server.terminate()
            server.communicate()


@pytest.mark.browser
def test_the_introduction_leads_to_a_chapter_that_reads_properly(browser, lab):
    page = browser.new_page(viewport={"width": 1200, "height": 2400})
    page.route(re.compile(r"^https?://(?!127\.0\.0\.1)"), lambda route: route.abort())
    page.goto(lab)
    notebook = page.locator(".jp-Notebook:visible")
    expect(notebook).to_contain_text("of the numbers of Fernández-Villaverde and Jones (2022)")
    notebook.get_by_role("link", name="The inversion", exact=True).first.click()
    expect(notebook).to_contain_text("(Hodrick and Prescott, 1997)")
    expect(notebook.locator("mjx-labels").first).to_be_attached()  # an equation's number
    expect(notebook.locator("img[src^='data:image/svg']").first).to_be_attached()
    expect(notebook).not_to_contain_text(re.compile(r"hodrick1997|\{(cite:.|doc|eq)\}"))
