"""Opens the page's listening socket, and finds the addresses at which viewers can reach it."""

import errno
import ipaddress
import re
import socket
import sys
from urllib.parse import urlsplit

import ifaddr

from ..errors import PolypitchError, SettingError

LOOPBACK, ALL_INTERFACES = "127.0.0.1", "0.0.0.0"
DEFAULT_PORT = 8440
NO_NETWORK = "This computer is on no network that phones can reach. Join their Wi-Fi or hotspot."
# The names of the network adapters of containers, virtual machines and VPNs.
_ISOLATED = re.compile(r"docker|br-|veth|virbr|vmnet|vmware|vboxnet|virtualbox|u?tun|tap-", re.I)
# The names of adapters that may belong to a virtual machine, but also to this computer's hotspot.
_VIRTUAL = re.compile(r"bridge\d|.*virtual", re.I)


def open_socket(text: str) -> socket.socket:
    """Listen at "PORT", "HOST:PORT" or "[IPV6]:PORT". Port 0 takes any that is free."""
    host, _, digits = text.strip().rpartition(":")
    if not (digits.isdecimal() and len(digits) < 6 and int(digits) < 65536):
        raise SettingError(
            f'"{text}" is not an address to serve at. Write {DEFAULT_PORT} for this computer only, '
            f"or {ALL_INTERFACES}:{DEFAULT_PORT} for phones too."
        )
    host = LOOPBACK if host.lower() in ("", "localhost") else host.strip("[]")
    port = int(digits)
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
        family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)  # IPv4 first
        is_dual_stack = host == "::" and socket.has_dualstack_ipv6()
        return socket.create_server(address, family=family, dualstack_ipv6=is_dual_stack)
    except (OSError, UnicodeError) as error:
        code = getattr(error, "errno", None)
    if code == errno.EADDRINUSE:
        raise PolypitchError(f"Port {port} is in use. Close what uses it, or give another port.")
    if code == errno.EACCES or (sys.platform == "win32" and code == errno.WSAEACCES):
        raise PolypitchError(f"Port {port} is reserved. Give another, such as {DEFAULT_PORT}.")
    raise PolypitchError(
        f'"{host}" is not an address of this computer. Give {ALL_INTERFACES}:{port}.'
    )


def hosts_for(bound: str) -> list[str]:
    """Return the hosts, as written in a URL, that reach a socket bound to this IP address.

    The host that a phone is most likely to reach comes first.
    """
    if not ipaddress.ip_address(bound).is_unspecified:
        return [f"[{bound}]" if ":" in bound else bound]
    adapters = _adapter_names()

    def rank(host: str) -> tuple[bool, bool, bool]:
        is_virtual, is_home = bool(_VIRTUAL.match(adapters[host])), host.startswith("192.168.")
        return not _is_reachable(host, adapters[host]), is_virtual, not is_home

    return sorted(adapters, key=rank) or [LOOPBACK]


def phones_can_open(url: str) -> bool:
    """Return whether a URL of the page has an address that a phone on the network could reach."""
    host = urlsplit(url).hostname or LOOPBACK
    return _is_reachable(host, _adapter_names().get(host, ""))


def _is_reachable(host: str, adapter_name: str) -> bool:
    # An adapter gives itself a link-local address when no network has given it one.
    address = ipaddress.ip_address(host)
    return not (address.is_loopback or address.is_link_local or _ISOLATED.match(adapter_name))


def _adapter_names() -> dict[str, str]:
    """Return the adapter's name for each of this computer's IPv4 addresses, except loopback."""
    return {
        ip.ip: adapter.nice_name
        for adapter in ifaddr.get_adapters()
        for ip in adapter.ips
        if isinstance(ip.ip, str) and not ipaddress.ip_address(ip.ip).is_loopback
    }
