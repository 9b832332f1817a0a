"""Two network namespaces, joined by a link that loses, delays, repeats and can be cut.

The link is a tunnel device in each, with this process between them, so its faults are seeded and need no
queueing discipline of the kernel's.
"""

import contextlib
import fcntl
import heapq
import os
import random
import select
import struct
import subprocess
import threading
import time

ADDRESSES = {"server": "10.77.0.1", "rig": "10.77.0.2"}
TUNSETIFF, TUN_WITHOUT_HEADER = 0x400454CA, 0x1001
IPV4_WITHOUT_OPTIONS, UDP_PROTOCOL, HEADERS = 0x45, 17, 28


def ip(*arguments):
    subprocess.run(["ip", *arguments], check=True)


def is_possible():
    return os.geteuid() == 0 and os.path.exists("/dev/net/tun")


class BadLink(contextlib.ExitStack):
    def __init__(self, loss, jitter):
        super().__init__()
        self.loss = loss
        self.jitter = jitter
        self.is_cut = False
        # The datagrams that have reached each side.
        self.delivered = {side: [] for side in ADDRESSES}
        self.names = {side: f"fbrs{os.getpid()}{side[0]}" for side in ADDRESSES}
        self.stopped = threading.Event()

    def __enter__(self):
        with contextlib.ExitStack() as undo:
            undo.push(super().__exit__)
            self.tunnels = {self.make_side(side): side for side in ADDRESSES}
            undo.pop_all()
        thread = threading.Thread(target=self.carry)
        thread.start()
        self.callback(thread.join)
        self.callback(self.stopped.set)
        return self

    def make_side(self, side):
        name = self.names[side]
        ip("netns", "add", name)
        self.callback(ip, "netns", "delete", name)
        tunnel = os.open("/dev/net/tun", os.O_RDWR)
        self.callback(os.close, tunnel)
        fcntl.ioctl(tunnel, TUNSETIFF, struct.pack("16sH22x", name.encode(), TUN_WITHOUT_HEADER))
        ip("link", "set", name, "netns", name)
        ip("-n", name, "address", "add", f"{ADDRESSES[side]}/24", "dev", name)
        for device in (name, "lo"):
            ip("-n", name, "link", "set", device, "up")
        return tunnel

    def inside(self, side):
        return ["ip", "netns", "exec", self.names[side]]

    def carry(self):
        chance = random.Random(1)
        on_the_way = []
        while not self.stopped.is_set():
            wait = on_the_way[0][0] - time.monotonic() if on_the_way else 0.05
            for tunnel in select.select(list(self.tunnels), [], [], max(wait, 0))[0]:
                packet = os.read(tunnel, 2000)
                (far_end,) = set(self.tunnels) - {tunnel}
                is_udp = packet[0] == IPV4_WITHOUT_OPTIONS and packet[9] == UDP_PROTOCOL
                if not is_udp or self.is_cut or chance.random() < self.loss:
                    continue
                for _ in range(2 if chance.random() < self.loss else 1):
                    delay = self.jitter and chance.expovariate(1 / self.jitter)
                    heapq.heappush(on_the_way, (time.monotonic() + delay, far_end, packet))
            while on_the_way and on_the_way[0][0] <= time.monotonic():
                _, tunnel, packet = heapq.heappop(on_the_way)
                self.delivered[self.tunnels[tunnel]].append(packet[HEADERS:])
                os.write(tunnel, packet)
