"""What the virtual cabs are built from. Each stage is kept, and made again when its inputs change.

Debian's packages and the wheels come from wherever this computer's apt and pip get theirs.
"""

import hashlib
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

from installer.steps import KIOSK_PACKAGES, PACKAGES

ROOT = Path(__file__).resolve().parent.parent
CACHE = Path(os.environ.get("CAB_CACHE") or ROOT / "build/cab").resolve()
SUITE = "bookworm"
FIRST_RELEASE = "5cdcbd2"

# Emulation is too slow to compile kernels, so they are compiled outside, for any x86-64.
ANY_PROCESSOR = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
_SYSTEM = ["systemd-sysv", "dbus", "kmod", "procps", "linux-image-amd64", "can-utils"]
_TOOLS = ["mosquitto-clients"]
_PREPARE = """
python3 /stick/deploy/cab.py install --wheels /stick/wheels
export NUMBA_CACHE_DIR=/opt/daas/current/kernels
runuser -u daas -- /opt/daas/current/bin/daas simulate /etc/daas/cab.toml  # for the rig's train
"""


def run(*command, **options):
    words = [str(word) for word in command]
    return subprocess.run(words, check=True, stdin=subprocess.DEVNULL, **options)


def output(*command, **options):
    return run(*command, stdout=subprocess.PIPE, text=True, **options).stdout


def stage(name, inputs, make):
    """The folder that `make` fills. Inputs are texts, such as the names of other stages."""
    digest = hashlib.sha256(repr(inputs).encode()).hexdigest()[:10]
    folder = CACHE / f"{name}.{digest}"
    if not folder.exists():
        print(f"\nMaking {name}", flush=True)
        began, partial = time.monotonic(), CACHE / f"{name}.partial"
        for outdated in CACHE.glob(f"{name}.*"):
            shutil.rmtree(outdated)
        partial.mkdir(parents=True)
        make(partial)
        partial.rename(folder)
        print(f"Made {name} in {time.monotonic() - began:.0f} s", flush=True)
    return folder


def debian(name, packages, *options):
    def make(folder):
        form = "deb $(REPO_URI) $(RELEASE) main"
        known = output("apt-get", "indextargets", "--format", form, "Origin: Debian").splitlines()
        sources = sorted({line for line in known if f" {SUITE}" in line})
        assert sources, f"apt knows no mirror of Debian {SUITE}: run `apt-get update`"
        options_ = ["--mode=root", f"--include={','.join(packages)}", *options]
        run("unshare", "--mount", "mmdebstrap", *options_, SUITE, folder / "root", *sources)

    return stage(name, (SUITE, packages, options), make) / "root"


def cab_system():
    """Debian as an integrator would hand it to the installer."""
    return debian("debian", _SYSTEM + _TOOLS + PACKAGES + KIOSK_PACKAGES, "--variant=minbase")


def working_tree():
    """A digest of all that goes into a release."""
    listing = ("git", "-C", ROOT, "ls-files", "-z", "--cached", "--others", "--exclude-standard")
    names = output(*listing, "daas", "config", "deploy", "pyproject.toml").split("\0")
    files = sorted(ROOT / name for name in names if (ROOT / name).is_file())
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def stick(name, commit=None, arch="x86_64"):
    """What is carried to the cab: `deploy` and `wheels`, of a commit or of the working tree."""

    def make(folder):
        source = ROOT
        if commit:
            source = folder / "source"
            run("git", "-C", ROOT, "archive", f"--output={folder / 'source.tar'}", commit)
            shutil.unpack_archive(folder / "source.tar", source)
        run(sys.executable, source / "deploy/cab.py", "wheels", folder / "wheels", "--arch", arch)
        shutil.copytree(source / "deploy", folder / "deploy")

    return stage(f"stick-{name}", (commit or working_tree(), arch), make)


def release(name, system, carried):
    """The stick, with the `releases` that its installer builds in a copy of the system."""

    def make(folder):
        copy = folder / "copy"
        run("cp", "--archive", system, copy)
        for part in ("deploy", "wheels"):
            shutil.copytree(carried / part, copy / "stick" / part)
        (copy / "usr/local/bin/udevadm").symlink_to("/bin/true")  # there is no udev to tell
        (copy / "prepare").write_text(_PREPARE)
        bare = {"PATH": "/usr/local/bin:/usr/sbin:/usr/bin", "SYSTEMD_OFFLINE": "1"}
        script = 'mount -t proc proc "$0/proc" && chroot "$0" sh -e /prepare'
        run("unshare", "--mount", "--net", "sh", "-c", script, copy, env=bare | ANY_PROCESSOR)
        (copy / "stick").rename(folder / "stick")
        (copy / "opt/daas/releases").rename(folder / "stick/releases")
        shutil.rmtree(copy)

    return stage(f"release-{name}", (system.parent.name, carried.name), make) / "stick"
