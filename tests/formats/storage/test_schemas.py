import msgspec
import pytest

from daas.advice.messages import Advice, Message
from daas.formats.storage.recording import Input
from daas.formats.storage.schemas import schema_of

PLAIN = ("boolean", "string", "number", "integer")


def assert_viewers_read(schema, in_array=False):
    """The rules of `parseJsonSchema` in Lichtblick's mcap-support package."""
    if schema["type"] == "object":
        for inner in schema["properties"].values():
            assert_viewers_read(inner)
    elif schema["type"] == "array" and not in_array:
        assert_viewers_read(schema["items"], in_array=True)
    else:
        assert schema["type"] in PLAIN


@pytest.mark.parametrize("kind", [*Message.__subclasses__(), *Input.__subclasses__()])
def test_viewers_can_read_every_topic(kind):
    assert_viewers_read(schema_of(kind))


def test_optional_nested_and_enumerated_fields_keep_their_types():
    properties = schema_of(Advice)["properties"]
    assert set(properties) == {field.encode_name for field in msgspec.structs.fields(Advice)}
    assert (properties["mode"]["type"], properties["speed_kmh"]["type"]) == ("string", "number")
    assert properties["next_stop"]["properties"]["distance_m"]["type"] == "number"
