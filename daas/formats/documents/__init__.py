"""JSON, TOML, YAML and XML files as trees of values, and those as checked structs."""
