"""What can go wrong. A solve that ends unconverged is a result, with a warning."""


class Error(Exception):
    """The base of this package's errors."""


class InvalidInput(Error, ValueError):
    """The message names the argument and what would be right."""


class LimitExceeded(Error):
    """The message names the server's limit and how to raise it."""


class NotFound(Error, LookupError):
    """The job or array does not exist, has expired, or is another tenant's."""


class AccessDenied(Error, PermissionError):
    """The token is missing or wrong."""


class Unavailable(Error, ConnectionError):
    """The server cannot be reached."""


class NotProvedWarning(RuntimeWarning):
    """A solve ended before its stopping rule was met."""
