"""The tables of the settings file, one to a module.

Each is a frozen `msgspec.Struct` with its bounds in `msgspec.Meta`. `strict.convert` refuses
unknown keys, NaN and infinity, and makes every `Path` absolute. A struct with a field `options`
gets its unknown keys there instead. A `ValueError` from `__post_init__` is shown to the user.
"""
