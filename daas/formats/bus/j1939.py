"""SAE J1939: what the parts of an identifier mean, and which raw values are no measurement."""

_SOURCE = 0xFF
_NO_SOURCE = 0xFE  # the null address, which a DBC gives where any node may send
_PRIVATE_FORMATS = (0xEF, 0xFF)  # groups whose content is up to each maker


def group_mask(frame_id: int) -> int:
    """The bits of the parameter group. Below format 240, its last byte is an address instead."""
    return 0x03FFFF00 if _format(frame_id) >= 240 else 0x03FF0000


def group(frame_id: int) -> int:
    return (frame_id & group_mask(frame_id)) >> 8


def source(frame_id: int) -> int:
    return frame_id & _SOURCE


def matching(frame_id: int, others: list[int], pinned: int | None) -> tuple[int, int]:
    """The id and the mask that the frames of a DBC's message match, whatever their priority.

    Addresses count only where they change the meaning: if the DBC's `others` hold the same group
    under other addresses, or if the group is proprietary and the DBC names its sender.
    """
    mask = group_mask(frame_id)
    for other in others:
        if group(other) == group(frame_id):
            mask |= sum(byte for byte in (0xFF00, _SOURCE) if (other ^ frame_id) & byte)
    if _format(frame_id) in _PRIVATE_FORMATS and source(frame_id) != _NO_SOURCE:
        mask |= _SOURCE
    if pinned is not None:
        frame_id, mask = frame_id & ~_SOURCE | pinned, mask | _SOURCE
    return frame_id & mask, mask


def last_valid(bits: int) -> int:
    """Of an unsigned parameter. Above it lie "reserved", "error" and "not available"."""
    if bits >= 8 and bits % 4 == 0:
        return (0xFB << bits - 8) - 1
    return max((1 << bits) - 3, 1)


def _format(frame_id: int) -> int:
    return frame_id >> 16 & 0xFF
