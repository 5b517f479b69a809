"""Uploads stay in the folder, within the limit, and replace nothing unasked."""

import http.client
import io
import os
import stat
import zipfile

import pytest

from tests.app.conftest import Client, contents, fade

needs_links = pytest.mark.skipif(os.name == "nt", reason="links need privileges on Windows")


def zipped(members):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


@pytest.fixture
def empty(serve, tmp_path):
    return Client(serve(tmp_path / "place/test", upload_limit_mb=1))


@pytest.mark.parametrize(
    ("files", "one_cell", "placed"),
    [
        ({"a.csv": b"1", "b.csv": b"2", ".DS_Store": b"3"}, False, ["a.csv", "b.csv"]),
        ({"t/a.csv": b"1", "t/b/1.csv": b"2"}, False, ["a.csv", "b/1.csv"]),
        ({"t/1.csv": b"1", "t/2.csv": b"2"}, True, ["t/1.csv", "t/2.csv"]),
        ({"p/1.csv": b"1", "q/1.csv": b"2"}, False, ["p/1.csv", "q/1.csv"]),
        ({"t.zip": zipped({"t/a.csv": "1", "t/b.csv": "2"})}, False, ["a.csv", "b.csv"]),
        ({"t.zip": zipped({"1.csv": "1", "2.csv": "2"})}, True, ["t/1.csv", "t/2.csv"]),
        ({"t.zip": b"PK\x03\x04 cut short"}, False, ["t.zip"]),
    ],
    ids=range(7),
)
def test_files_folders_and_zips_take_their_places(empty, files, one_cell, placed):
    assert "error" not in empty.upload(files, one_cell=one_cell)
    assert sorted(contents(empty.folder)) == placed
    assert list((empty.folder / ".battbench/uploads").iterdir()) == []


def test_no_name_leads_out_of_the_folder(empty, tmp_path):
    outside = str(tmp_path / "x.csv")
    for name in ("../x.csv", "a/../../x.csv", "..\\x.csv", outside, "a\0.csv", "", "x" * 300):
        assert "cannot be the name" in empty.upload({name: fade()})["error"]
    assert "no file in that" in empty.upload({".battbench/visits/x.json": b"{}"})["error"]
    assert contents(tmp_path) == {}


def test_no_zip_leads_out_of_the_folder(empty, tmp_path):
    link = zipfile.ZipInfo("link.csv")
    link.external_attr = (stat.S_IFLNK | 0o777) << 16
    members = {"../../up.csv": "1", "..\\back.csv": "2", "/root.csv": "3", link: str(tmp_path)}
    empty.upload({"t.zip": zipped(members)})
    assert sorted(contents(tmp_path)) == [f"place/test/{n}.csv" for n in ("back", "root", "up")]
    assert not any(path.is_symlink() for path in tmp_path.rglob("*"))


@needs_links
def test_no_link_leads_out_of_the_folder(app, tmp_path):
    (outside := tmp_path / "outside").mkdir()
    (outside / "secret.csv").write_bytes(fade(header="cycle,hidden_name"))
    for name, target in {"sub": "", "l.csv": "secret.csv", "gone.csv": "new.csv"}.items():
        (app.folder / name).symlink_to(outside / target)
    before = contents(outside)
    for name in ("sub/x.csv", "l.csv", "gone.csv"):
        assert "is a link" in app.upload({name: fade(3)}, replace=[name])["error"]
    assert app.page("files").text.count("link to a place outside") == 3
    for name in ("l.csv", "sub/secret.csv", "../outside/secret.csv", str(outside / "secret.csv")):
        assert "hidden_name" not in app.page("file", name=name).text
    assert contents(outside) == before


@needs_links
def test_the_apps_own_folder_may_not_be_a_link(serve, folder, tmp_path):
    (outside := tmp_path / "outside").mkdir()
    (folder / ".battbench").symlink_to(outside)
    app = Client(serve(folder))
    assert "is a link" in app.act("uploads")["error"]
    assert "is a link" in app.act("open-example")["error"]
    assert app.page("report").status_code == 200
    assert list(outside.iterdir()) == []
    (outside / "example").mkdir()
    (outside / "example/secret.csv").write_bytes(fade())
    assert "secret" not in app.page("example/files").text


def test_a_zip_counts_as_what_it_unpacks_to(empty):
    bomb = zipped({"a.csv": b"0" * 2_000_000})
    for content in (bomb, zipped({"inner.zip": bomb})):
        assert "may hold 1 MB" in empty.upload({"t.zip": content})["error"]
    half = zipped({"a.csv": b"0" * 600_000})
    assert "may hold 1 MB" in empty.upload({"p.zip": half, "q.zip": half})["error"]
    assert contents(empty.folder) == {}


def test_a_bomb_under_the_limit_is_refused_too(app):
    assert (
        "200 times its size" in app.upload({"t.zip": zipped({"z.csv": bytes(2**25 + 1)})})["error"]
    )


@pytest.mark.parametrize("header", [("Content-Length", 10**12), ("Transfer-Encoding", "chunked")])
def test_too_much_is_refused_before_any_of_it_is_sent(empty, header):
    assert "may hold 1 MB" in empty.act("uploads", bytes=1_000_001)["error"]
    keys, upload = empty.server.keys, empty.act("uploads")["url"]
    for method, path in (("PUT", f"{upload}?name=a.csv"), ("POST", f"{keys.root}/save")):
        connection = http.client.HTTPConnection(*empty.server.socket.getsockname(), timeout=60)
        connection.putrequest(method, path)
        connection.putheader("Cookie", f"{keys.cookie_name}={keys.cookie}")
        connection.putheader("Origin", empty.server.origin)
        connection.putheader(*header)
        connection.endheaders()
        assert connection.getresponse().status == 413
        connection.close()


def test_a_file_is_replaced_only_when_asked_and_is_then_kept(app):
    before = contents(app.folder)
    files = {"a.csv": fade(3), "b.csv": fade(4), "c.csv": before["c.csv"], "new.csv": fade(5)}
    path, _ = app.send_files(files)
    assert app.act(f"{path}/finish")["taken"] == ["a.csv", "b.csv"]
    assert app.act(f"{path}/finish", replace=["a.csv"])["taken"] == ["b.csv"]
    assert contents(app.folder) == before
    told = app.act(f"{path}/finish", replace=["a.csv"], keep=["b.csv"])["say"]
    assert told == "1 file added, 1 file replaced, 1 file not replaced, 1 file already here."
    assert contents(app.folder) == before | {"a.csv": fade(3), "new.csv": fade(5)}
    (kept,) = app.folder.glob(".battbench/replaced/*/a.csv")
    assert kept.read_bytes() == before["a.csv"]


def test_a_file_and_a_folder_of_one_name_are_refused(app):
    before = contents(app.folder)
    assert "of one name" in app.upload({"x.csv": b"1", "a.csv/y.csv": b"2"})["error"]
    assert contents(app.folder) == before


def test_bad_files_are_named_and_stop_nothing(app):
    bad = {
        "noise.xlsx": b"PK\x03\x04" + bytes(range(256)),
        "empty.csv": b"",
        "object.pkl": b"\x80\x04cos\ngetcwd\n)R.",
        "names.csv": b"one,other\n1,2\n2,3\n",
    }
    app.upload(bad)
    text = app.page("files").text
    assert "4 files were not read" in text and "6 cells from 6 files" in text
    assert [app.page("file", name=name).status_code for name in bad] == [200] * 4
    for body in (b"{", b"[1]", b'{"edits": [[1]]}', b'{"was": {"files": 1}}', b'{"was": 1}'):
        assert app.post(f"{app.base}/save", data=body).status_code == 400
