"""What depends on the operating system: process set-up, Windows calls and advice on faults."""
