"""Messages through Apprise. No address is ever shown or stored, as most hold a secret."""

import logging
import os
from collections.abc import Sequence

from ..inputs.errors import InputError
from ..inputs.params import Origin

LONGEST, SHORT = 3000, 140
CUT = " … (shortened)"


def _resolved(address: str) -> str:
    return os.environ.get(address[4:], "") if address.startswith("env:") else address


def check_addresses(addresses: Sequence[str], origin: Origin) -> None:
    from apprise import Apprise

    logging.getLogger("apprise").disabled = True
    for number, address in enumerate(addresses, 1):
        if not _resolved(address):
            raise InputError(origin.fault(("notify",), f"the environment has no variable {address[4:]}."))
        if not Apprise().add(_resolved(address)):
            raise InputError(
                origin.fault(
                    ("notify",),
                    f"address {number} is not one that Apprise knows, such as mailto://… or json://….",
                )
            )


def delivered(address: str, title: str, body: str) -> bool:
    """Send an alert, shortened to what its service takes.

    If it is refused, a very short form is tried, because a service may take less than Apprise knows of. Otherwise
    that alert would wait for ever, and all later ones behind it.
    """
    from apprise import Apprise, NotifyFormat

    logging.getLogger("apprise").disabled = True
    # Apprise's plugins raise all kinds of error, and a failed alert must never fail the run.
    try:
        if (service := Apprise.instantiate(_resolved(address))) is None:
            return False
        sender = Apprise()
        sender.add(service)
        # A service may count the title as part of the text. One that is set to split long messages needs no cut.
        room = (
            LONGEST
            if service.overflow_mode == "split"
            else min(LONGEST, service.body_maxlen - len(title) - 10)
        )
        forms = dict.fromkeys(_shortened(body, length) for length in (room, min(room, SHORT)))
        # As text, so that a name in it is escaped for a service that shows HTML.
        return any(sender.notify(form, title, body_format=NotifyFormat.TEXT) for form in forms)
    except Exception:
        return False


def _shortened(text: str, length: int) -> str:
    return text if len(text) <= length else text[: max(length - len(CUT), 1)] + CUT
