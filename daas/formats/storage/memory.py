"""The content of `memory.json`: the advisor's memory, with a checksum."""

import zlib

import msgspec

from daas.advice.memory import Memory


class _Sealed(msgspec.Struct, frozen=True):
    """The file. The memory has its own format version."""

    crc32: int
    memory: msgspec.Raw


def encode_memory(memory: Memory) -> bytes:
    body = msgspec.json.encode(memory)
    return msgspec.json.encode(_Sealed(zlib.crc32(body), msgspec.Raw(body)))


def decode_memory(content: bytes) -> Memory:
    """Raises `ValueError` for anything that is not sound."""
    try:
        sealed = msgspec.json.decode(content, type=_Sealed)
    except RecursionError:
        raise ValueError("it is nested too deeply") from None
    if zlib.crc32(sealed.memory) != sealed.crc32:
        raise ValueError("its checksum is wrong")
    memory = msgspec.json.decode(sealed.memory, type=Memory)
    if memory.version != Memory().version:
        raise ValueError(f"its format is version {memory.version}")
    return memory
