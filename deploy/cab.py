"""Set up a cab computer. See docs/fit/deployment.md."""

import argparse
import os
import platform
import sys
from pathlib import Path

if sys.version_info < (3, 11):  # noqa: UP036  (no package manager has checked this yet)
    sys.exit("daas needs Python 3.11 or later")

from installer import steps, wheels
from installer.machine import InstallError, Machine


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)

    install = commands.add_parser("install", help="install, upgrade, or apply changed settings")
    install.add_argument("--wheels", type=Path, help="install offline, from this wheel folder")
    install.add_argument("--no-kiosk", action="store_true", help="this computer has no screen")
    rollback = commands.add_parser("rollback", help="go back to the previous release")
    for command in (install, rollback):
        command.add_argument(
            "--prefix",
            type=Path,
            default=Path("/"),
            help="a folder to use as the root, for a trial",
        )

    gather = commands.add_parser("wheels", help="make a wheel folder for an offline install")
    gather.add_argument("folder", type=Path)
    gather.add_argument("--arch", choices=["x86_64", "aarch64"], default=platform.machine())
    gather.add_argument("--python", default="3.11", help="the cab's version (default: 3.11)")
    return parser.parse_args()


def main() -> None:
    asked = arguments()
    os.umask(0o022)  # the services' users must be able to read what root installs
    os.environ.pop("PYTHONPATH", None)  # a release must be built and checked on its own packages
    try:
        if asked.command == "wheels":
            wheels.gather(asked.folder, (asked.arch, asked.python))
        elif asked.command == "install":
            steps.install(Machine(asked.prefix), asked.wheels, kiosk=not asked.no_kiosk)
        else:
            steps.roll_back(Machine(asked.prefix))
    except (InstallError, OSError) as error:
        sys.exit(f"{asked.command}: {error}")
    except KeyboardInterrupt:
        sys.exit(f"{asked.command}: interrupted; run it again to finish")


if __name__ == "__main__":
    main()
