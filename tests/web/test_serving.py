"""Starting and stopping the server, on loopback."""

import contextlib
import http.client
import queue
import socket
import subprocess
import sys
import threading
from urllib.parse import urlencode, urlsplit

import pytest
from click.testing import CliRunner

import mvnlab
from mvnlab.cli import launcher, main
from mvnlab.web import server, uploads
from mvnlab.web.guard import Guard


def ask(address, path, fields=None, **headers):
    place = urlsplit(address)
    headers["Content-Type"] = "application/x-www-form-urlencoded"
    with contextlib.closing(http.client.HTTPConnection(place.netloc, timeout=60)) as connection:
        method, body = ("GET", None) if fields is None else ("POST", urlencode(fields))
        connection.request(method, f"{path}?{place.query}", body, headers)
        response = connection.getresponse()
        return response.status, response.getheader("Location") or response.read().decode()


def test_the_first_line_is_the_address_and_a_stop_saves_the_work_in_progress(radius):
    words = ["-m", "mvnlab", "serve", "--no-browser", "--port", "0", "--plugin", str(radius)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, *words, "--workers", "1"], **pipes) as process:
        try:
            address = process.stdout.readline().strip()
            assert address.startswith("http://127.0.0.1:")
            design = {"kind": "size", "statistic": "mean-radius", "n": 20, "p": 2}
            _, job = ask(address, "/study", design | {"replications": 900_000_000})
            while '" value="' not in ask(address, job)[1]:
                assert process.poll() is None
        finally:
            process.terminate()
        said = process.communicate(timeout=60)[1]
    assert (process.returncode, "Traceback" in said) == (0, False)
    assert [row["status"] for row in mvnlab.runs()] == ["interrupted"]


def test_it_opens_the_browser_refuses_a_large_upload_unread_and_quits(monkeypatch, capsys):
    opened = queue.Queue()
    monkeypatch.setattr("webbrowser.open", opened.put)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        monkeypatch.setattr("mvnlab.web.USUAL_PORT", taken.getsockname()[1])
        (thread := threading.Thread(target=mvnlab.serve, daemon=True)).start()
        address = opened.get(timeout=60)
    # The body is never sent, so an answer shows that none was waited for.
    claimed = {"Content-Length": str(uploads.LARGEST_REQUEST + 1)}
    status, text = ask(address, "/tables", {}, **claimed)
    assert (status, f"{uploads.MOST_MEGABYTES} MB" in text) == (413, True)
    assert ask(address, "/quit", {})[0] == 200
    thread.join(60)
    assert capsys.readouterr().out == f"{address}\n"
    with pytest.raises(ConnectionRefusedError):
        ask(address, "/")


def test_what_cannot_be_served_is_refused_at_the_start(tmp_path):
    (tmp_path / "notes.txt").write_text("This is no database.")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for words, said in [
            (["--port", str(taken.getsockname()[1])], "Choose another with --port"),
            (["--port", "70000"], "65,535"),
            (["--plugin", "absent.py"], "absent.py"),
            (["--db", str(tmp_path / "notes.txt")], "not a database"),
            (["--read-only"], "no store"),
        ]:
            done = CliRunner().invoke(main, ["serve", "--no-browser", *words])
            assert (done.exit_code > 0, done.stdout) == (True, "")
            assert said in done.stderr


def test_a_server_for_a_network_says_so_and_cannot_be_quit(visitor):
    assert "trusted" not in " ".join(server.Server(visitor.site).explanation())
    object.__setattr__(visitor.site, "guard", Guard(("localhost",), 80, is_loopback=False))
    assert "trusted network" in " ".join(server.Server(visitor.site).explanation())
    assert visitor.send("/quit").status == 403


def test_without_a_terminal_the_launcher_shows_a_failure_in_the_browser(monkeypatch, tmp_path):
    opened = []
    monkeypatch.setattr("webbrowser.open", opened.append)
    monkeypatch.setattr(launcher, "user_log_path", lambda *names, **options: tmp_path)
    monkeypatch.setattr(sys, "argv", ["mvnlab-app", "--plugin", "absent.py"])
    monkeypatch.setattr(sys, "stdout", None)
    monkeypatch.setattr(sys, "stderr", None)
    with pytest.raises(SystemExit):
        launcher.launch()
    (log,) = tmp_path.glob("*.txt")
    assert opened == [log.as_uri()]
    assert "absent.py" in log.read_text()
