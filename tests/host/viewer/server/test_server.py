import signal
import socket
import subprocess
import sys

import httpx
import psutil
import pytest

from somnode.formats import corrections


@pytest.fixture
def client(serve, nights):
    return serve(nights)


def test_it_listens_on_loopback_only(client):
    listening = [it.laddr for it in psutil.Process().net_connections() if it.status == "LISTEN"]
    assert [it.ip for it in listening if it.port == client.base_url.port] == ["127.0.0.1"]


def test_its_own_page_is_answered_by_either_name(client):
    for name in ("127.0.0.1", "localhost"):
        host = f"{name}:{client.base_url.port}"
        answer = client.get("api/session", headers={"Host": host, "Origin": f"http://{host}"})
        assert answer.status_code == 200
        assert "default-src 'self'" in answer.headers["Content-Security-Policy"]


def test_a_foreign_host_or_origin_is_refused(client, nights):
    port = client.base_url.port
    for headers in (
        {"Host": f"elsewhere.example:{port}"},
        {"Host": f"localhost.elsewhere.example:{port}"},
        {"Origin": "http://elsewhere.example"},
        {"Origin": f"http://127.0.0.1:{port + 1}"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
    ):
        assert client.get("api/session", headers=headers).status_code == 403
        assert client.put("api/nights/1/epochs/0/stage?stage=R", headers=headers).status_code == 403
    assert corrections.load(nights / "features.somn") == {}


def test_it_serves_no_file_but_its_nights_results(client, nights):
    (nights / "diary.txt").write_text("private")
    for address in (
        "diary.txt",
        "static/diary.txt",
        "static/..%2Fapp.py",
        "nights/1/diary.txt",
        "nights/1/..%2Fdiary.txt",
        "nights/3/report.html",
        "api/nights/3",
    ):
        assert client.get(address).status_code == 404, address


def test_bad_input_gets_one_line_and_status_2(somnode_cli, nights, tmp_path):
    (tmp_path / "empty").mkdir()
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for words, reason in [
            ([tmp_path / "absent.edf"], "absent.edf"),
            ([nights / "broken.edf"], "broken.edf"),
            ([tmp_path / "empty"], "holds no recording"),
            ([nights, "--raw"], "for a headset"),
            ([nights, "--port", 70000], "not a port"),
            ([nights, "--port", taken.getsockname()[1]], "is in use"),
        ]:
            status, out, err = somnode_cli("view", "--no-browser", "--port", 0, *words)
            assert (status, out, err.count("\n")) == (2, "", 1)
            assert reason in err


@pytest.mark.parametrize(
    ("words", "live"), [(["view", "."], False), (["demo", "--live", "--hours", "0.1"], True)]
)
def test_the_command_prints_its_address_and_ends_on_ctrl_c(nights, words, live):
    command = [sys.executable, "-m", "somnode", *words, "--no-browser", "--port", "0"]
    with subprocess.Popen(
        command,
        cwd=nights,
        stdout=subprocess.PIPE,
        text=True,
        # A shell's background job, as CI may be, starts with Ctrl-C ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            url = process.stdout.readline().strip()
            session = httpx.get(f"{url}api/session", timeout=120, trust_env=False).json()
        finally:
            process.send_signal(signal.SIGINT)
    assert (process.returncode, session["live"]) == (0, live)
