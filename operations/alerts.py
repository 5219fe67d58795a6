"""Messages through Apprise. No address is ever shown or stored, as most hold a secret."""

import logging
import os
from collections.abc import Sequence

from ..inputs.errors import InputError
from ..inputs.params import Origin

LONGEST = 3000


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
    from apprise import Apprise, NotifyFormat

    logging.getLogger("apprise").disabled = True
    sender = Apprise()
    # Apprise's plugins raise all kinds of error, and a failed alert must never fail the run.
    try:
        # As text, so that a name in it is escaped for a service that shows HTML.
        return bool(
            sender.add(_resolved(address))
            and sender.notify(body[:LONGEST], title, body_format=NotifyFormat.TEXT)
        )
    except Exception:
        return False
