"""Where the page is: the listening socket, and this machine's addresses."""

import errno
import ipaddress
import re
import socket
import sys

import ifaddr

from ..errors import PolypitchError, SettingError

LOOPBACK, EVERYWHERE = "127.0.0.1", "0.0.0.0"
DEFAULT_PORT = 8440
_VIRTUAL = re.compile(r"docker|br-|veth|virbr|vmnet|u?tun|bridge\d|tap-|.*virtual", re.IGNORECASE)


def open_socket(text: str) -> socket.socket:
    """Listen at "PORT", "HOST:PORT" or "[IPV6]:PORT". Port 0 takes any that is free."""
    host, _, digits = text.strip().rpartition(":")
    if not (digits.isdecimal() and len(digits) < 6 and int(digits) < 65536):
        raise SettingError(
            f'"{text}" is not an address to serve at. Write {DEFAULT_PORT} for this computer only, '
            f"or {EVERYWHERE}:{DEFAULT_PORT} for phones too."
        )
    host, port = LOOPBACK if host.lower() in ("", "localhost") else host.strip("[]"), int(digits)
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
        family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        both = host == "::" and socket.has_dualstack_ipv6()
        return socket.create_server(address, family=family, dualstack_ipv6=both)
    except (OSError, UnicodeError) as error:
        number = getattr(error, "errno", None)
    if number == errno.EADDRINUSE:
        raise PolypitchError(f"Port {port} is in use. Close what uses it, or give another port.")
    if number == errno.EACCES or (sys.platform == "win32" and number == errno.WSAEACCES):
        raise PolypitchError(f"Port {port} is reserved. Give another, such as {DEFAULT_PORT}.")
    raise PolypitchError(f'"{host}" is not an address of this computer. Give {EVERYWHERE}:{port}.')


def hosts_for(bound: str) -> list[str]:
    """As they go into an address; the likeliest to reach a phone comes first."""
    if not ipaddress.ip_address(bound).is_unspecified:
        return [f"[{bound}]" if ":" in bound else bound]
    found = [
        (bool(_VIRTUAL.match(adapter.nice_name)), ip.ip)
        for adapter in ifaddr.get_adapters()
        for ip in adapter.ips
        if isinstance(ip.ip, str) and not ipaddress.ip_address(ip.ip).is_loopback
    ]
    found.sort(
        key=lambda each: (each[0], each[1].startswith("169.254."), each[1][:8] != "192.168.")
    )
    return [host for _, host in found] or [LOOPBACK]
