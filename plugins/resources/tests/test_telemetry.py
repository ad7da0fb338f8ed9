"""qdk reports its use by default. Here its reports could only reach a server of the test's own."""

import os
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from importlib import metadata

import pytest

WATCH = """
import sys

def watch(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo", "socket.sendto"):
        print("network:", event, file=sys.stderr)

sys.addaudithook(watch)
"""


@pytest.fixture
def run_python():
    """Runs code with telemetry asked for, and gives its standard error and the reports received."""
    reports = []

    class Collector(BaseHTTPRequestHandler):
        def do_POST(self):
            reports.append(self.rfile.read(int(self.headers["Content-Length"])))
            self.send_response(200)
            self.end_headers()

    server = HTTPServer(("127.0.0.1", 0), Collector)
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    environment = os.environ | {
        "QDK_PYTHON_TELEMETRY": "1",
        "QSHARP_PYTHON_TELEMETRY": "1",
        "QSHARP_PYTHON_AI_URL": f"http://127.0.0.1:{server.server_port}",
        "no_proxy": "*",
    }

    def run(code):
        command = [sys.executable, "-c", WATCH + code]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
        return done.stderr, reports

    yield run
    server.shutdown()
    server.server_close()


@pytest.mark.slow
def test_the_command_opens_no_connection(run_python):
    errors, reports = run_python("from qkcore.cli import main; main(['resources', 'blobs3'])")
    assert "network:" not in errors
    assert not reports


def test_the_watch_would_notice_one(run_python):
    # Only while this variable decides where reports go can the check be made without sending one.
    source = next(p for p in metadata.files("qdk") if p.match("qdk/telemetry.py")).read_text(
        "utf-8"
    )
    if "QSHARP_PYTHON_AI_URL" not in source:
        pytest.skip("this version of qdk cannot be pointed at the test's server")
    errors, reports = run_python("import qdk")
    assert "network: socket.connect" in errors
    assert reports
