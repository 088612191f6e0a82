"""The exceptions, and the one warning."""


class Error(Exception):
    """Why a call gives no result. It prints as the command line prints it.

    Attributes:
        message: The cause alone.
        place: Where it is, as `file:line:column`, if that is known.
        hint: What to do about it, if anything.
    """

    def __init__(self, text: str, message: str | None = None, place: str | None = None, hint: str | None = None):
        super().__init__(text)
        self.message = message or text
        self.place = place
        self.hint = hint


class InputError(Error, ValueError):
    """A file, a model, a question or an option is at fault, or passes a limit."""


class StoppedError(Error):
    """The timeout came before there was anything to report on."""


class InternalError(Error, RuntimeError):
    """A bug in fluidcert, such as a panic. It is never turned into a result."""


class UndecidedError(Error, ValueError):
    """A result was used as a truth value, and it is neither proved true nor proved false."""


class ModelWarning(UserWarning):
    """A likely slip in a model, such as a per-capita rate. It changes no result."""
