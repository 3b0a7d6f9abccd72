"""Dustline as its users install it, away from the checkout."""

import re
import signal
import site
import subprocess
import sys
import venv
from pathlib import Path

import httpx
import pytest

from tests.support.needs import ROOT, lacking
from tests.support.servers import free_port


def pip(*arguments):
    subprocess.run([sys.executable, "-m", "pip", "--quiet", *map(str, arguments)], check=True)


def wheel(folder):
    pip("wheel", "--no-deps", "--no-build-isolation", "--wheel-dir", folder, ROOT)
    return next(folder.glob("dustline-*.whl"))


def repository(folder):
    return f"git+{ROOT.as_uri()}" if (ROOT / ".git").exists() else lacking("a git checkout")


@pytest.mark.parametrize("source", [wheel, repository])
def test_the_installed_package_serves_the_demo(source, tmp_path, start, demo_backup, monkeypatch):
    # A new environment that borrows this one's libraries, and cannot see the checkout.
    monkeypatch.delenv("PYTHONPATH", raising=False)
    venv.create(tmp_path / "env")
    (packages,) = (tmp_path / "env").glob("lib/python*/site-packages")
    (packages / "libraries.pth").write_text(site.getsitepackages()[0])
    python = tmp_path / "env" / "bin" / "python"
    options = ["--no-deps", "--no-build-isolation", "--ignore-installed"]
    pip("--python", python, "install", *options, source(tmp_path))
    where = [python, "-c", "import dustline; print(dustline.__file__)"]
    assert Path(subprocess.check_output(where, text=True, cwd=tmp_path)).is_relative_to(packages)

    command, port = [python.with_name("dustline")], free_port()
    if source is repository:
        # The wheel builds the demo; this one finds it built, as on a second start.
        subprocess.run([*command, "restore", demo_backup], check=True)
    demo = start("demo", "--port", port, command=command, cwd=tmp_path)
    demo.wait_for(f"http://127.0.0.1:{port}/healthz", timeout=400)
    assert ("simulating" in demo.output) == (source is wheel)

    with httpx.Client(
        base_url=f"http://127.0.0.1:{port}", follow_redirects=True, timeout=60
    ) as web:
        csrf = re.search(r'name="csrf" content="(\w+)"', web.get("/").text)[1]
        web.post("/sign-in/demo", data={"csrf": csrf, "role": "manager"})
        assert "Lost to dust today" in web.get("/parks/bhadla-demo").text
        assert "Approve" in web.get("/parks/bhadla-demo/plan").text
        assert web.get("/static/app.js").status_code == 200
    demo.popen.send_signal(signal.SIGINT)
    assert demo.popen.wait(120) == 0
