"""What ssb raises, and what it warns of. An interrupt is a plain `KeyboardInterrupt`."""


class Error(Exception):
    """Anything that ssb refuses or fails at. It reads as the command's message does."""

    message: str
    """The cause."""
    help: str
    """The remedy, which may be empty."""

    def __init__(self, message: str, help: str = "", text: str | None = None) -> None:
        super().__init__(message, help, text)
        self.message, self.help = message, help
        self._text = text or (f"{message}; {help}" if help else message)

    def __str__(self) -> str:
        return self._text


class InputError(Error, ValueError):
    """The case, a file that it names or an argument is at fault. The command exits with 2."""


class KeywordError(InputError, TypeError):
    """A keyword is unknown, or its value is of the wrong type."""


class MissingError(InputError, KeyError):
    """No result has this name."""


class RunError(Error, RuntimeError):
    """The run or the machine failed. The command exits with 1."""


class InternalError(RunError):
    """A bug in ssb."""


class ResultWarning(UserWarning):
    """A reason to doubt a result."""
