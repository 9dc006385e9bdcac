import json
import os
from pathlib import Path

import pytest

from daas.simulation.broker import Broker


@pytest.fixture
def strict_broker(tmp_path):
    """Mosquitto, granting subscriptions to the advice and the status only."""
    plugins = list(Path("/usr/lib").glob("*/mosquitto_dynamic_security.so"))
    if not plugins:
        absent = pytest.fail if os.environ.get("CI") else pytest.skip
        absent("Mosquitto's dynamic security plugin is not installed")
    access = dict.fromkeys(["publishClientSend", "publishClientReceive", "unsubscribe"], True)
    granted = [
        {"acltype": "subscribePattern", "topic": f"daas/{topic}", "allow": True}
        for topic in ("advice", "status")
    ]
    rules = {
        "defaultACLAccess": access | {"subscribe": False},
        "roles": [{"rolename": "reader", "acls": granted}],
        "groups": [{"groupname": "all", "roles": [{"rolename": "reader"}]}],
        "anonymousGroup": "all",
    }
    file = tmp_path / "rules.json"
    file.write_text(json.dumps(rules))
    with Broker(tmp_path, extra=f"plugin {plugins[0]}\nplugin_opt_config_file {file}") as broker:
        yield broker
