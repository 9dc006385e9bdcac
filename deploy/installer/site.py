"""The files that belong to this cab. Each is written once, and is then the integrator's."""

import re
import secrets
import tempfile
import zipfile
from pathlib import Path

from installer.machine import InstallError, Machine, run
from installer.wheels import DEPLOY

_EXAMPLES = {
    "line.json": "lines/kyiv-haul.json",
    "train.toml": "trains/kyiv-metro.toml",
    "train.dbc": "train.dbc",
}
_READERS = {"service": "daas", "display": "daas-display"}  # other passwords are root's alone


def lay_out(machine: Machine, wheel: Path) -> None:
    if not machine.settings.exists():
        with zipfile.ZipFile(wheel) as archive:
            for name, example in _EXAMPLES.items():
                if not (machine.site / name).exists():
                    text = archive.read(f"daas/config/{example}").decode()
                    machine.write(machine.site / name, text)
    site = DEPLOY / "site"
    places = {file: machine.site / file.relative_to(site) for file in site.rglob("*")}
    places[DEPLOY / "udev.rules"] = machine.root / "etc/udev/rules.d/70-daas.rules"
    for template, path in places.items():
        if template.is_file() and not path.exists():
            machine.place(template, path)


def make_logins(machine: Machine) -> None:
    """Give every user in the ACL a password, and the broker their hashes."""
    acl = machine.site / "broker/acl"
    users = re.findall(r"^\s*user\s+(.*?)\s*$", acl.read_text(errors="replace"), re.MULTILINE)
    if not users:
        raise InstallError(f'{acl}: has no line such as "user service"; it must be in UTF-8')
    logins = []
    for user in dict.fromkeys(users):
        if not re.fullmatch(r"\w[\w.-]*", user):
            raise InstallError(f'{acl}: the user "{user}" may hold only letters, digits and . _ -')
        logins.append(f"{user}:{_password(machine, user)}\n")
    # By way of a file, since anyone can read a command's arguments.
    with tempfile.TemporaryDirectory(dir=machine.site) as private:
        file = Path(private) / "logins"
        file.touch(0o600)
        file.write_text("".join(logins))
        run("mosquitto_passwd", "-U", file)
        machine.write(machine.site / "broker/logins", file.read_text(), secret_of="daas-broker")


def deaf_service(machine: Machine, mqtt: dict) -> str | None:
    """A warning if the ACL keeps commands from the service. Mosquitto would grant it the
    subscription all the same, so the service cannot tell."""
    acl, user = machine.site / "broker/acl", mqtt.get("username")
    if not user or mqtt.get("host", "127.0.0.1") not in ("127.0.0.1", "localhost", "::1"):
        return None
    topic, owner, verdicts = f"{mqtt.get('prefix', 'daas').rstrip('/')}/command", None, []
    for line in acl.read_text(errors="replace").splitlines():
        if found := re.fullmatch(r"\s*user\s+(.*?)\s*", line):
            owner = found[1]
        rule = re.fullmatch(
            r"\s*(topic|pattern)\s+(?:(read|write|readwrite|deny)\s+)?(.*?)\s*", line
        )
        if rule and rule[2] != "write" and (owner == user or rule[1] == "pattern"):
            levels = rule[3].replace("%u", user).split("/")
            form = "/".join({"+": "[^/]*", "#": ".*"}.get(x, re.escape(x)) for x in levels)
            verdicts += [rule[2] != "deny"] if re.fullmatch(form, topic) else []
    if verdicts and all(verdicts):
        return None
    return f'Warning: {acl} does not let "{user}" read {topic}, so no command will arrive.'


def _password(machine: Machine, user: str) -> str:
    file = machine.site / "passwords" / user
    password = secrets.token_urlsafe(24)
    if file.exists():
        password = file.read_text(encoding="utf-8-sig", errors="replace").rstrip("\r\n")
    if not re.fullmatch(r"[!-9;-~]+", password):
        raise InstallError(f"{file}: must be one line of ASCII, with no space or colon")
    machine.write(file, f"{password}\n", secret_of=_READERS.get(user, "root"))
    return password
