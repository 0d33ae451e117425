"""Code that depends on the operating system: process set-up, Windows calls and error advice."""
