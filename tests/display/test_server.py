import http.client
import json
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import pytest

from daas.display.server import serving
from daas.errors import BadInputError, CannotMeetError
from daas.formats.settings.display import DisplaySettings
from tests.display.scenes import RUNNING, STOPPED

TRIP = json.dumps({"trip": "101"})


def ask(address, path="/", body=None, **headers):
    connection = http.client.HTTPConnection(urlsplit(address).netloc, timeout=30)
    try:
        connection.request("GET" if body is None else "POST", path, body, headers)
        response = connection.getresponse()
        return response.status, response.read().decode()
    finally:
        connection.close()


def pick(address, body=TRIP):
    return ask(address, "/trip", body, Origin=address.rstrip("/"))


def test_requests_from_other_origins_are_refused(address):
    for origin in ("http://other.example", "http://127.0.0.1:1", "null"):
        assert ask(address, "/trip", TRIP, Origin=origin)[0] == 403
        assert ask(address, "/updates", Origin=origin)[0] == 403
    assert ask(address, "/trip", TRIP)[0] == 403


def test_only_addresses_and_listed_names_are_served(broker):
    with serving(broker.settings, DisplaySettings(port=0, names=("Cab1",))) as address:
        assert address.startswith("http://127.0.0.1:")
        for host in ("localhost:8080", "cab1", "[::1]:8080"):
            assert ask(address, Host=host)[0] == 200
        for host in ("other.example", "127.0.0.1.other.example", "", "["):
            assert ask(address, Host=host)[0] in (400, 403)
        rebound = {"Host": "other.example", "Origin": "http://other.example"}
        assert ask(address, "/trip", TRIP, **rebound)[0] == 403


def test_only_the_page_is_served_and_a_bad_request_is_named(address):
    assert ask(address, "/page/../routes.py")[0] in (403, 404)
    assert pick(address, '{"trip": 5}') == (400, 'expected {"trip": "<id>"}')
    assert pick(address, "x" * 5000)[0] == 413


@pytest.mark.timed
def test_the_server_itself_sends_no_trip_unless_the_train_stands(address, service):
    moving = (409, '{"outcome": "moving"}')
    assert pick(address) == moving
    service.show(advice=RUNNING)
    time.sleep(0.3)
    assert pick(address) == moving
    assert not service.commands.heard("command")

    def pick_once_standing():
        for _ in range(300):
            if (answer := pick(address)) != moving:
                break
            time.sleep(0.1)
        return answer

    service.show(advice=STOPPED)
    with ThreadPoolExecutor() as pool:
        answer = pool.submit(pick_once_standing)
        command = service.commands.wait_for("command").body
        service.send("command/result", {"id": "another", "ok": True})
        service.send("command/result", {"id": command["id"], "ok": False, "error": "no such trip"})
        assert answer.result() == (409, '{"outcome": "refused"}')


def test_a_taken_port_and_an_unknown_language_are_explained(broker):
    for settings, error, words in [
        (DisplaySettings(port=broker.port), CannotMeetError, "already in use"),
        (DisplaySettings(port=0, language="fr"), BadInputError, "use en or uk"),
    ]:
        with pytest.raises(error, match=words), serving(broker.settings, settings):
            pass


def test_the_command_serves_without_a_broker_and_stops_cleanly(tmp_path, broker):
    broker.stop()
    config = tmp_path / "cab.toml"
    config.write_text(
        f'line = "l.json"\ntrain = "t.toml"\n[mqtt]\nport = {broker.port}\n'
        '[display]\nlanguage = "uk"\nunits = "mph"\ntheme = "day"\nchime = true\n'
    )
    command = [sys.executable, "-m", "daas", "display", config, "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            address = process.stdout.readline().split()[-1]
            defaults = json.loads(ask(address, "/preferences")[1])["defaults"]
        finally:
            process.send_signal(signal.SIGTERM)
    assert defaults == {"language": "uk", "units": "mph", "theme": "day", "chime": "on"}
    assert process.returncode == 0
