"""A module for each command. `COMMANDS` in `daas.cli.main` lists them."""
