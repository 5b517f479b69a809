"""Who is let in. Every request here goes to the test's own server on loopback."""

import http.client
import importlib.util

import pytest
import requests

from battbench.app.gate import Gate, Keys
from tests.app.conftest import Client, contents


@pytest.fixture
def stranger():
    with requests.Session() as session:
        session.trust_env = False
        yield session


def test_it_listens_on_loopback_and_shows_nothing_without_the_token(app, stranger):
    server = app.server
    assert server.socket.getsockname()[0] == "127.0.0.1"
    tried = [f"{server.origin}/{path}" for path in ("", "?token=", "?token=wrong", "?token=é")]
    tried += [f"{app.base}/{path}" for path in ("files", "static/app.js", "report.json")]
    for url in tried:
        response = stranger.get(url)
        assert response.status_code == 403
        assert server.keys.root not in response.text and str(app.folder) not in response.text
    headers = {"Origin": server.origin}
    assert stranger.post(f"{app.base}/uploads", json={}, headers=headers).status_code == 403
    assert app.page("files").status_code == 200


def test_the_token_becomes_a_cookie_for_a_secret_path(app, stranger):
    keys = app.server.keys
    response = stranger.get(app.server.url(), allow_redirects=False)
    cookie = response.headers["Set-Cookie"]
    assert response.headers["Location"] == f"{keys.root}/"
    assert f"Path={keys.root};" in cookie and "HttpOnly" in cookie and keys.token not in cookie
    assert vars(keys).items().isdisjoint(vars(Keys()).items())


def test_the_token_that_starts_a_browser_works_once(app, stranger):
    url = app.server.url(app.server.keys.launch_token)
    assert [stranger.get(url, allow_redirects=False).status_code for _ in "ab"] == [303, 403]
    assert stranger.get(f"{app.server.origin}/?token=").status_code == 403


def test_one_apps_cookie_does_not_open_another(app, serve, tmp_path):
    other = serve(tmp_path / "other")
    cookies = {other.keys.cookie_name: app.server.keys.cookie}
    assert app.get(f"{other.origin}{other.keys.root}/files", cookies=cookies).status_code == 403


@pytest.mark.parametrize(
    ("host", "status"),
    [("localhost:1", 200), ("lab.example", 400), ("127.0.0.1.lab.example", 400), ("", 400)],
)
def test_the_host_must_be_its_own(app, host, status):
    keys = app.server.keys
    connection = http.client.HTTPConnection(*app.server.socket.getsockname())
    headers = {"Host": host, "Cookie": f"{keys.cookie_name}={keys.cookie}"}
    connection.request("GET", f"{keys.root}/static/app.css", headers=headers)
    assert connection.getresponse().status == status
    connection.close()


def test_on_a_network_it_answers_to_addresses_but_not_to_strange_names():
    local, everywhere = Gate(None, Keys()), Gate(None, Keys(), "0.0.0.0")
    assert [gate._is_own("192.0.2.7:8765") for gate in (local, everywhere)] == [False, True]
    assert not everywhere._is_own("lab.example:8765")


@pytest.mark.parametrize("origin", [None, "null", "http://127.0.0.1:1", "http://lab.example"])
def test_a_change_must_come_from_its_own_pages(app, origin):
    before, form = contents(app.folder), {"was": {"spec": None}, "spec": "50"}
    assert app.post(f"{app.base}/save", json=form, headers={"Origin": origin}).status_code == 403
    assert contents(app.folder) == before
    assert "error" not in app.act("save", **form)
    assert contents(app.folder) != before


def test_another_sites_page_may_link_to_it_but_not_load_from_it(app):
    def status(destination):
        headers = {"Origin": None, "Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": destination}
        return app.get(f"{app.base}/static/app.js", headers=headers).status_code

    assert [status(one) for one in ("script", "iframe", "document")] == [403, 403, 200]
    policy = app.page("files").headers["Content-Security-Policy"]
    assert "default-src 'none'; script-src 'self';" in policy and "frame-ancestors 'none'" in policy


def test_only_its_own_static_files_are_served(app):
    for name in ("..%2Fgate.py", "%2e%2e/%2e%2e/cli.py", "screen.html"):
        assert app.page(f"static/{name}").status_code == 404


def test_the_command_says_what_is_wrong(command, app, monkeypatch):
    port = app.server.socket.getsockname()[1]
    assert "--port 0 takes a free one" in command("app", "--port", port, "--no-browser")[2]
    assert "is a file" in command("app", app.folder / "a.csv", "--no-browser")[2]
    assert "above 0" in command("app", "--upload-limit", 0)[2]
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    assert "pip install 'battbench[app]'" in command("app")[2]


def test_a_new_folder_is_not_made_by_looking_at_it(serve, tmp_path):
    assert "Drop files" in Client(serve(tmp_path / "new")).page("").text
    assert not (tmp_path / "new").exists()
