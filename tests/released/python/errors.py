"""Prints what each mistake raises. Give it a server with the token "open", and a dead address."""

import sys

import fbrs

server, nobody = sys.argv[1:]
scalar = {"period": 1, "continuous": False}
closed = fbrs.Loop("f16", server, token="open")
closed.close()
loop = fbrs.Loop("f16", server, token="open")
mistakes = {
    "name": lambda: fbrs.Loop("disel", server, token="open"),
    "token": lambda: fbrs.Loop("f16", server, token="shut"),
    "nobody": lambda: fbrs.Loop("f16", nobody),
    "no servers": lambda: fbrs.Loop("f16", []),
    "scheme": lambda: fbrs.Loop("f16", server, tls=fbrs.Tls()),
    "half an identity": lambda: fbrs.Loop("f16", "localhost:1", tls=fbrs.Tls(cert="rig.pem")),
    "no authority file": lambda: fbrs.Loop("f16", "localhost:1", tls=fbrs.Tls(ca="no such file")),
    "no controller file": lambda: fbrs.Loop("no such file.toml", server),
    "not a controller": lambda: fbrs.Loop(3, server),
    "too large": lambda: fbrs.Loop(fbrs.Controller(1, 1, horizon=10**6, **scalar), server, token="open"),
    "long plan": lambda: fbrs.Loop("f16", server, token="open", plan_length=5000),
    "weight": lambda: fbrs.Loop(
        fbrs.Controller(1, 1, horizon=1, input_weight=-1, **scalar), server, token="open"
    ),
    "horizon": lambda: fbrs.Loop(fbrs.Controller(1, 1, horizon=1.5, **scalar), server, token="open"),
    "budget": lambda: loop.step([0] * 5, budget=0),
    "shape": lambda: loop.step([0] * 4),
    "closed": lambda: closed.step([0] * 5),
}
for name, mistake in mistakes.items():
    try:
        mistake()
        print(name, "raised nothing")
    except Exception as error:
        print(name, *(kind.__name__ for kind in type(error).__mro__))
