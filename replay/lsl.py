"""Keeping LSL on this computer."""

import os

_LOCAL = """
[ports]
IPv6 = disable
BasePort = {port}
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
Interfaces = {{127.0.0.1}}
[lab]
KnownPeers = {{127.0.0.1}}
SessionID = {session}
[log]
level = -3
"""


def local_config(session: str = "default", port: int = 16572) -> str:
    """Write a liblsl configuration that looks for streams on this computer only."""
    return _LOCAL.format(session=session, port=port)


def keep_local(*, private: bool = False) -> None:
    """Use that configuration. liblsl reads it once, so this must come before any other call.

    With `private`, the process also sees no streams but its own, and no other program sees those.
    """
    import pylsl

    pylsl.set_config_content(local_config(f"rtneuro-{os.getpid()}" if private else "default"))
