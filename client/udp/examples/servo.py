"""A rig with only a UDP socket. Start `fbrs serve --udp examples/controllers/servo.toml@127.0.0.1:50051`."""

import socket
import struct
import sys

import numpy as np
from scipy.signal import cont2discrete

A = np.array([[0, 1, 0, 0], [-128.02, -2.5, 6.401, 0], [0, 0, 0, 1], [128.02, 0, -6.401, -10.2]])
A, B, *_ = cont2discrete((A, np.eye(4)[:, 3:], np.eye(4), 0), 0.05)
state = np.zeros(4)

rig = socket.socket(type=socket.SOCK_DGRAM)
rig.settimeout(5)
rig.connect(("127.0.0.1", int(sys.argv[1]) if sys.argv[1:] else 50051))
for step in range(40):
    rig.send(struct.pack("<7d", step, *state, np.pi / 6, 0))
    answered, source, voltage = struct.unpack("<3d", rig.recv(24))
    state = A @ state + B @ [voltage]
    print(answered, source, voltage)
