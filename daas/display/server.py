"""Starting and stopping the display."""

import asyncio
import os
import threading
from collections.abc import AsyncIterator, Iterator
from contextlib import AsyncExitStack, asynccontextmanager, contextmanager

from aiohttp import web

from daas.display.feed import Feed
from daas.display.routes import application
from daas.errors import BadInputError, CannotMeetError
from daas.formats.settings.display import DisplaySettings
from daas.formats.settings.mqtt import MqttSettings
from daas.onboard.systemd import Notifier


@contextmanager
def serving(mqtt: MqttSettings, settings: DisplaySettings) -> Iterator[str]:
    """Run the display on a thread of its own. Yields the page's address."""
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, name="display", daemon=True)
    thread.start()
    stack = AsyncExitStack()
    try:
        login = mqtt.login(settings.mqtt_username, settings.mqtt_password_file)
        start = stack.enter_async_context(_site(login, settings))
        yield asyncio.run_coroutine_threadsafe(start, loop).result()
    finally:
        asyncio.run_coroutine_threadsafe(stack.aclose(), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


@asynccontextmanager
async def _site(mqtt: MqttSettings, settings: DisplaySettings) -> AsyncIterator[str]:
    feed = Feed(mqtt)
    runner = web.AppRunner(application(feed, settings), access_log=None, shutdown_timeout=0.1)
    await runner.setup()
    try:
        await _listen(runner, settings)
        with feed.link:
            alive = asyncio.create_task(_report_alive(Notifier.from_environment()))
            yield _address(settings.host, runner.addresses[0][1])
            alive.cancel()
    finally:
        await runner.cleanup()


async def _report_alive(systemd: Notifier) -> None:
    """From the loop that serves the page, so that systemd notices if it hangs."""
    systemd.send("READY=1")
    while True:
        systemd.send("WATCHDOG=1")
        await asyncio.sleep(1.0)


async def _listen(runner: web.AppRunner, settings: DisplaySettings) -> None:
    try:
        await web.TCPSite(runner, settings.host, settings.port).start()
    except UnicodeError:
        raise BadInputError(f'display.host: "{settings.host}" is not a host name') from None
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        raise CannotMeetError(
            f"the display cannot listen on {settings.host}, port {settings.port}: {cause};"
            " set another host or port"
        ) from None


def _address(host: str, port: int) -> str:
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"
