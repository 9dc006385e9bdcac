"""The errors that users see. The command line turns them into messages and exit statuses."""


class DaasError(Exception):
    """A failure whose message is written for the user."""

    exit_status = 1


class BadInputError(DaasError):
    """A file, setting or argument is wrong. The message names the place and what would be right."""

    exit_status = 2


class CannotMeetError(DaasError):
    """The request is well formed but cannot be met. The message says what can."""

    exit_status = 3


class DaasWarning(UserWarning):
    """A file was read, but something in it was assumed or left out."""
