"""Prints every public name, parameter and message field, one to a line."""

import inspect

import fbrs
from fbrs.v1 import control_pb2, definition_pb2


def parameters(path, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        by_place = place if parameter.kind == parameter.POSITIONAL_OR_KEYWORD else "keyword"
        print(
            path, parameter.name, by_place, "required" if parameter.default is parameter.empty else "optional"
        )


for name in fbrs.__all__:
    item = getattr(fbrs, name)
    if not inspect.isclass(item):
        continue
    for base in item.__mro__:
        print(name, "is", base.__name__)
    if not issubclass(item, Exception):
        parameters(name, item)
    for member in dir(item):
        if not member.startswith("_"):
            print(name, "has", member)
for method in (fbrs.Loop.step, fbrs.Controller.from_system):
    parameters(method.__name__, method)

for module in (control_pb2, definition_pb2):
    for message in module.DESCRIPTOR.message_types_by_name.values():
        for field in message.fields:
            print(field.full_name, field.number, field.type)
    for enum in module.DESCRIPTOR.enum_types_by_name.values():
        for value in enum.values:
            print(enum.full_name, value.name, value.number)
