"""The ways in which a service fails, each told in one sentence that holds no password or token."""

from vegaview.base.errors import VegaviewError


class ServiceError(VegaviewError):
    """One request failed for good. The other dates go on."""


class Refused(ServiceError):
    """The server answered with an error. `said` is its own explanation, if it gave a short one."""

    def __init__(self, message: str, status: int, said: str = "") -> None:
        super().__init__(message)
        self.status, self.said = status, said


class Garbled(ServiceError):
    """The reply is not what was asked for, or broke off. Another try may succeed."""


class Halt(VegaviewError):
    """A failure that every further request would meet too, such as a wrong password. The download stops."""


class LoginFailed(Halt):
    """The service needs a login, or refused the one that it was given."""


class NotOffered(Halt):
    """The server does not have the product at all."""
