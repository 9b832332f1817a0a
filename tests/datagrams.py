"""Rigs for a UDP port: a bare socket, and the C client in a process of its own."""

import collections
import socket
import struct
import subprocess

import numpy as np
from conftest import AMPLE

Played = collections.namedtuple("Played", "status source late tripped round_trip input")


def pack(*numbers):
    return struct.pack(f"<{len(numbers)}d", *numbers)


def unpack(datagram):
    return list(struct.unpack(f"<{len(datagram) // 8}d", datagram))


class Block:
    def __init__(self, address, own="127.0.0.1"):
        host, port = address.rsplit(":", 1)
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.socket.bind((own, 0))
        self.socket.connect((host, int(port)))

    def send(self, *numbers):
        self.socket.send(pack(*numbers))

    def receive(self, timeout=AMPLE):
        self.socket.settimeout(timeout)
        try:
            return unpack(self.socket.recv(65536))
        except (TimeoutError, BlockingIOError):
            return None

    def call(self, *numbers):
        self.send(*numbers)
        return self.receive()

    def insist(self, *numbers):
        """Sends a sample until it is answered."""
        for _ in range(AMPLE * 20):
            self.send(*numbers)
            if reply := self.receive(0.05):
                return reply
        raise TimeoutError


class Player:
    """Drives client/udp/tests/play.c."""

    def __init__(self, *command):
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)

    def step(self, *signals, timeout=AMPLE, reset=False):
        print(timeout, int(reset), *signals, file=self.process.stdin, flush=True)
        numbers = [float(word) for word in self.process.stdout.readline().split()]
        return Played(*numbers[:5], np.array(numbers[5:]))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.stdin.close()
        assert self.process.wait(AMPLE) == 0
