"""Speaks the contract itself, with grpcio and the package's messages. The server is the argument."""

import sys

import grpc

from fbrs.v1 import control_pb2, definition_pb2

one = definition_pb2.Matrix(rows=1, cols=1, values=[1])
definition = definition_pb2.Definition(
    period_seconds=1,
    horizon=1,
    model=definition_pb2.Model(a=one, b=one),
    tuning=definition_pb2.Tuning(output_weight=one, input_weight=one),
)
sample = control_pb2.Sample(measurement=[1], reference=[0], budget_seconds=60)
requests = [
    control_pb2.RunRequest(open=control_pb2.Open(definition=definition)),
    control_pb2.RunRequest(sample=sample),
]
with grpc.insecure_channel(sys.argv[1].removeprefix("http://"), [("grpc.enable_http_proxy", 0)]) as channel:
    run = channel.stream_stream(
        "/fbrs.v1.Control/Run", control_pb2.RunRequest.SerializeToString, control_pb2.RunResponse.FromString
    )
    opened, answered = run(iter(requests))
print(
    opened.opened.controller.name,
    control_pb2.Source.Name(answered.reply.source),
    f"{answered.reply.input[0]:.6f}",
)
