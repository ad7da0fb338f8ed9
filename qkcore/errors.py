"""The failures that qkcore reports in one line."""


class QkError(Exception):
    """A failure whose message is meant for the user. The command line exits with 1."""


class InputError(QkError, ValueError):
    """Bad data, a bad option or an impossible request. The command line exits with 2."""


class MismatchError(InputError):
    """A pipeline's parts do not combine, for `reason`.

    Any of the installed components `alternatives`, of the kind `kind`, would mend that.
    """

    reason: str
    kind: str | None = None
    alternatives: tuple[str, ...] = ()


class QkWarning(UserWarning):
    """Something that the user should know about a run that went on."""


class GuessWarning(QkWarning):
    """The measurements could not decide most of a run's results."""
