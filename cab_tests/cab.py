"""What a technician does at the virtual cab's shell. All waiting is by the cab's own clock."""

import json

from cab_tests.virtual_cab import VirtualCab

UNITS = ("daas", "daas-broker", "daas-display", "daas-can@can0")


def _login(user):
    return f'-h 127.0.0.1 -u {user} -P "$(cat /etc/daas/passwords/{user})"'


class Cab(VirtualCab):
    def install(self, stick, *options, check=True):
        """The release is put in place ready built, as the same installer has built it outside."""
        return self.run(
            f"""cd /media/{stick}
            mkdir -p /opt/daas/releases
            cp --archive --link --no-clobber releases/* /opt/daas/releases/
            python3 deploy/cab.py install --wheels wheels {" ".join(options)}""",
            check=check,
        )

    def release(self):
        return self.run("basename $(readlink /opt/daas/current)")

    def unit(self, name, key):
        return self.run(f"systemctl show --value --property={key} {name}")

    def until(self, condition):
        self.run(f"for _ in $(seq 300); do if {condition}; then exit; fi; sleep 1; done; exit 1")

    def stand(self):
        """The train stands at the start of the line, and says so ten times a second."""
        self.run(
            """ip link set can1 down
            ip link set can1 up type can bitrate 500000
            systemd-run --collect --unit=train cangen can1 -I100 -L8 -D0000000000000000 -g100 -i"""
        )

    def heard(self, topic, count):
        """The next messages. The first status may be the retained one."""
        lines = self.run(f"mosquitto_sub {_login('monitor')} -t daas/{topic} -C {count} -W 300")
        return [json.loads(line) for line in lines.splitlines()]

    def wait_for(self, topic, wanted):
        for _ in range(100):
            if wanted(last := self.heard(topic, 2)[-1]):
                return last
            self.run("sleep 1")
        raise AssertionError(f"the last {topic} was {last}")

    def wait_for_advice(self):
        self.wait_for("status", lambda status: status["state"] == "advising")
        return self.wait_for("advice", lambda advice: advice["mode"] != "none")

    def command(self, *flags, **fields):
        """The result."""
        arguments = f"{' '.join(flags)} -m '{json.dumps(fields)}'"
        result = self.run(
            f"""mosquitto_sub {_login("monitor")} -t daas/command/result -C 1 -W 300 &
            sleep 2
            mosquitto_pub {_login("control")} -t daas/command {arguments}
            wait $!"""
        )
        return json.loads(result)

    def can(self):
        """The cab's own controller."""
        [link] = json.loads(self.run("ip -json -details -statistics link show can0"))
        return link

    def journal(self, *options):
        lines = self.run(f"journalctl --boot --output=json {' '.join(options)}")
        return [json.loads(line) for line in lines.splitlines()]
