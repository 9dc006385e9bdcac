"""`python -m daas.simulation.embedded_broker PORT`: amqtt on loopback, until its input closes.

Tied to a pipe in that way, it never outlives the program that started it.
"""

import asyncio
import os
import sys

from amqtt.broker import Broker


async def serve(port: int) -> None:
    broker = Broker(
        {
            "listeners": {"default": {"type": "tcp", "bind": f"127.0.0.1:{port}"}},
            "plugins": {
                "amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}
            },
        }
    )
    await broker.start()
    await asyncio.to_thread(sys.stdin.read)
    os._exit(0)  # it has nothing to save, and its own shutdown waits for clients


if __name__ == "__main__":
    asyncio.run(serve(int(sys.argv[1])))
