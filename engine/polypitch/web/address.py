"""Opens the page's listening socket, and finds the addresses at which viewers can reach it."""

import errno
import ipaddress
import re
import socket
import sys

import ifaddr

from ..errors import PolypitchError, SettingError

LOOPBACK, ALL_INTERFACES = "127.0.0.1", "0.0.0.0"
DEFAULT_PORT = 8440
# The names of the network adapters of containers, virtual machines and VPNs.
_VIRTUAL = re.compile(r"docker|br-|veth|virbr|vmnet|u?tun|bridge\d|tap-|.*virtual", re.IGNORECASE)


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
    found = []
    for adapter in ifaddr.get_adapters():
        is_virtual = bool(_VIRTUAL.match(adapter.nice_name))
        for host in (ip.ip for ip in adapter.ips):
            if isinstance(host, str) and not ipaddress.ip_address(host).is_loopback:  # IPv4 only
                # Virtual adapters and link-local addresses go last, and home networks first.
                rank = is_virtual, host.startswith("169.254."), not host.startswith("192.168.")
                found.append((rank, host))
    return [host for _, host in sorted(found, key=lambda entry: entry[0])] or [LOOPBACK]
