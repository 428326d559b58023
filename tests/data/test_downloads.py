"""Every request here goes to a server that the test starts on loopback."""

import gzip
import os
import shutil
import socket
import ssl
import subprocess
import threading
import time
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pandas as pd
import pytest

import tailcast as tc
from tailcast.data.files import limits

pytestmark = pytest.mark.filterwarnings("error::tailcast.errors.DataWarning")
CPI = b"observation_date,CPI\n2025-09-01,324.4\n2025-10-01,\n2025-11-01,325.0\n"
PANEL = b"sasdate,A,B\ntransform,5,2\n3/1/2020,1,2\n6/1/2020,3,4\n9/1/2020,5,6\n12/1/2020,7,8\n"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.requests += 1
        body = server.files.get(self.path[1:])
        busy = server.requests <= server.busy
        if self.headers.get("If-None-Match", "") == server.headers.get("ETag"):
            self.send_response(304)
            self.end_headers()
            return
        self.send_response(503 if busy else 404 if body is None else server.status)
        for header in server.headers.items():
            self.send_header(*header)
        self.send_header("Retry-After", server.retry_after)
        if server.declared_length:
            self.send_header("Content-Length", server.declared_length)
        self.end_headers()
        self.wfile.write(body or b"")

    def log_message(self, *arguments):
        pass


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("TAILCAST_CACHE", str(tmp_path))
    return tmp_path


@pytest.fixture
def server():
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.requests, server.declared_length = {"CPI": CPI}, 0, None
        server.busy, server.retry_after = 0, "0"
        server.status, server.headers = 200, {}
        server.address = f"http://127.0.0.1:{server.server_port}"
        server.fred = lambda series="CPI", **options: tc.datasets.fred(
            series, url=server.address + "/{series}", **options
        )
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


def test_a_download_is_cached_until_it_is_refreshed(server):
    assert server.fred()["CPI"].dropna().tolist() == [324.4, 325]
    server.files["CPI"] += b"2025-12-01,326\n"
    assert (len(server.fred()), server.requests) == (3, 1)
    assert (len(server.fred(refresh=True)), server.requests) == (4, 2)


def test_an_old_copy_is_renewed_or_else_used_with_a_warning(server, cache):
    server.fred()
    (path,) = cache.iterdir()
    os.utime(path, (1e9, 1e9))
    server.files["CPI"] = b"<html>Down for maintenance</html>"
    with pytest.warns(tc.DataWarning, match="Using the copy of 2001-09"):
        assert len(server.fred()) == 3
    server.files["CPI"] = CPI + b"2025-12-01,326\n"
    assert len(server.fred()) == 4


def test_a_damaged_copy_is_downloaded_again(server, cache):
    server.fred()
    next(cache.iterdir()).write_bytes(b"")
    assert len(server.fred()) == 3


def test_several_series_are_joined_by_date(server):
    server.files |= {
        "U": b"DATE,U\n2025-11-01,4\n2025-12-01,5\n",
        "Y": b"DATE,Y\n2024-01-01,4\n2025-01-01,5\n",
    }
    assert server.fred(["CPI", "U"]).count().to_dict() == {"CPI": 2, "U": 2}
    with pytest.raises(tc.InputError, match="differ in frequency"):
        server.fred(["CPI", "Y"])


def test_panels_keep_their_codes_and_their_frequency(server):
    server.files["panel"] = PANEL
    url = f"{server.address}/panel"
    for _ in range(2):
        with pytest.warns(tc.DataWarning, match="FRED-QD ends in 2020Q4"):
            assert tc.datasets.fred_qd(url=url).attrs["transform"] == {"A": 5, "B": 2}
    with pytest.raises(tc.InputError, match="not a monthly table"):
        tc.datasets.fred_md(url=url)


@pytest.mark.parametrize(
    ("body", "declared_length", "cause"),
    [
        (None, None, "404"),
        (b"<!DOCTYPE html><title>Error</title>", None, "web page"),
        (b"", None, "empty"),
        (CPI.replace(b"CPI", b"GDP"), None, "no column CPI"),
        (CPI[:-3], len(CPI), "ended before the file did"),
        (CPI[:-10], None, "cut short"),
        (CPI * 20, None, "size limit"),
    ],
)
def test_a_bad_download_is_never_cached(server, cache, monkeypatch, body, declared_length, cause):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 1000)
    server.files["CPI"], server.declared_length = body, declared_length
    with pytest.raises(tc.InputError, match=cause):
        server.fred()
    assert not list(cache.iterdir())


@pytest.mark.parametrize(("listening", "cause"), [(False, "offline"), (True, "timed out")])
def test_without_an_answer_the_error_says_how_to_fetch_by_hand(listening, cause):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        if listening:
            silent.listen()
        url = f"http://127.0.0.1:{silent.getsockname()[1]}/current.csv"
        with pytest.raises(tc.InputError, match=f"{cause}.*by hand, open {url}.*tailcast.read"):
            tc.datasets.fred_qd(url=url, timeout=0.2)


@pytest.mark.parametrize("series", ["../CPI", "CPI&id=GDP", "", [], 3])
def test_only_ids_are_requested(server, series):
    with pytest.raises(tc.InputError, match="FRED IDs"):
        server.fred(series)
    assert server.requests == 0


def test_a_current_panel_draws_no_warning(server):
    months = pd.period_range(end=pd.Period.now("M") - 2, periods=3)
    rows = "".join(f"{month},1\n" for month in months)
    server.files["panel"] = f"sasdate,A\nTransform:,5\n{rows}".encode()
    assert tc.datasets.fred_md(url=f"{server.address}/panel").index.equals(months)


def test_a_file_that_may_be_cut_in_its_last_number_is_not_cached(server, cache):
    server.files["CPI"] = CPI[:-5]
    with pytest.warns(tc.DataWarning, match="cut short.*not cached"):
        server.fred()
    assert not list(cache.iterdir())
    server.files["CPI"], server.declared_length = CPI[:-1], len(CPI) - 1
    assert server.fred()["CPI"].iloc[-1] == 325
    assert len(list(cache.iterdir())) == 1


def test_a_busy_server_is_asked_again_a_few_times(server):
    server.busy = 2
    assert (len(server.fred()), server.requests) == (3, 3)
    for server.retry_after, requests in (("0", 4), ("3600", 1)):
        server.requests, server.busy = 0, 99
        with pytest.raises(tc.InputError, match="503"):
            server.fred(refresh=True)
        assert server.requests == requests


def test_the_readers_take_an_address(server, cache):
    url = f"{server.address}/CPI"
    assert tc.read(url)["CPI"].iloc[-1] == 325
    server.files["CPI"] += b"2025-12-01,326\n"
    assert (len(tc.read(url)), server.requests) == (3, 1)
    assert len(tc.read(url, refresh=True)) == 4
    server.files["v?x=1"] = b"DATE,P00Q1,P00Q2\n1999:Q3,104,52\n1999:Q4,106,53\n"
    assert tc.read_vintages(f"{server.address}/v?x=1").latest().tolist() == [52, 53]
    server.files["page"] = b"<html></html>\n"
    for name, cause in (("page", "web page"), ("nothing", "404")):
        with pytest.raises(tc.InputError, match=f"Cannot read {server.address}/{name}: .*{cause}"):
            tc.read(f"{server.address}/{name}")
    assert len(list(cache.iterdir())) == 2


def test_a_part_of_a_file_is_refused(server, cache):
    server.status = 206
    with pytest.raises(tc.InputError, match="only a part"):
        server.fred()
    server.status, server.headers = 200, {"Content-Encoding": "gzip"}
    server.files["CPI"] = gzip.compress(CPI)[:-8]
    with pytest.raises(tc.InputError, match="cut short"):
        server.fred()
    assert not list(cache.iterdir())
    server.files["CPI"] = gzip.compress(CPI)
    assert len(server.fred()) == 3


def test_the_beginning_of_a_known_file_does_not_replace_it(server):
    server.headers = {"Cache-Control": "no-cache"}
    server.fred()
    server.files["CPI"] = CPI[: CPI.index(b"2025-11")]
    with pytest.warns(tc.DataWarning, match="only a part.*Using the copy"):
        assert len(server.fred()) == 3


@pytest.mark.parametrize(
    ("headers", "requests"),
    [
        ({"Cache-Control": "no-store"}, 2),
        ({"Cache-Control": "public, max-age=0"}, 2),
        ({"Cache-Control": "max-age=600", "Age": "600"}, 2),
        ({"Expires": formatdate(1e9, usegmt=True)}, 2),
        ({"Cache-Control": "max-age=600"}, 1),
    ],
)
def test_the_server_says_how_long_a_copy_is_fresh(server, cache, caplog, headers, requests):
    server.headers = headers
    assert server.fred().equals(server.fred())
    assert server.requests == requests
    assert ("from the cache" in caplog.text) == (requests == 1)
    assert any(cache.iterdir()) == ("no-store" not in headers.values())


def test_a_stale_copy_is_revalidated(server):
    server.headers = {"Cache-Control": "no-cache", "ETag": '"1"'}
    server.fred()
    server.files["CPI"] += b"2025-12-01,326\n"
    assert len(server.fred()) == 3
    server.headers["ETag"] = '"2"'
    assert len(server.fred()) == 4


def test_the_server_s_character_set_is_used_and_kept(server):
    server.files["f"] = "date,ИПЦ\n2020,1\n2021,2\n".encode("cp1251")
    server.headers = {"Content-Type": "text/csv; charset=windows-1251"}
    assert [list(tc.read(f"{server.address}/f")) for _ in range(2)] == [["ИПЦ"]] * 2
    assert server.requests == 1


def test_a_monthly_panel_four_months_behind_draws_a_warning(server):
    months = pd.period_range(end=pd.Period.now("M") - 5, periods=3)
    rows = "".join(f"{month},1\n" for month in months)
    server.files["panel"] = f"sasdate,A\nTransform:,5\n{rows}".encode()
    with pytest.warns(tc.DataWarning, match="FRED-MD ends in"):
        tc.datasets.fred_md(url=f"{server.address}/panel")


def test_a_download_is_read_though_it_cannot_be_kept(server, cache):
    (cache / "file").touch()
    with pytest.warns(tc.DataWarning, match="cannot be written"):
        assert len(server.fred(cache=cache / "file" / "folder")) == 3


def test_a_date_to_come_back_at_is_honoured(server):
    server.busy, server.retry_after = 9, formatdate(time.time() + 3600, usegmt=True)
    with pytest.raises(tc.InputError, match="503"):
        server.fred()
    assert server.requests == 1


@pytest.mark.skipif(not shutil.which("openssl"), reason="makes a certificate with openssl")
def test_an_untrusted_certificate_is_named(cache):
    key, certificate = cache / "key", cache / "certificate"
    making = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=127.0.0.1"
    subprocess.run(
        [*making.split(), "-keyout", key, "-out", certificate], capture_output=True, check=True
    )
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.handle_request).start()
        with pytest.raises(tc.InputError, match="certificate is not trusted"):
            tc.read(f"https://127.0.0.1:{server.server_port}/CPI")
