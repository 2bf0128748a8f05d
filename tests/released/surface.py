"""Describes the public names and the command's flags. Run it to print the record of a release."""

import dataclasses
import importlib
import inspect
import json

from gpu_lsv._cli.parser import build_parser

MODULES = ["gpu_lsv", "gpu_lsv.datasets", "gpu_lsv.estimator", "gpu_lsv.montecarlo", "gpu_lsv.plot"]


def parameters(function):
    """Each public parameter as its name, how it may be passed, and its default."""
    return [
        [each.name, each.kind.name, "required" if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
        if not each.name.startswith("_")
    ]


def members(cls):
    """The public attributes that our own classes define, and the parameters of those that are methods."""
    found = {field.name: None for field in dataclasses.fields(cls)} if dataclasses.is_dataclass(cls) else {}
    for base in cls.__mro__:
        if base.__module__.startswith("gpu_lsv"):
            for name, value in vars(base).items():
                found[name] = parameters(value) if inspect.isfunction(value) else None
    protocols = {"__init__", "__len__", "__iter__", "__getitem__", "__array__", "_repr_html_"}
    return {name: value for name, value in found.items() if name in protocols or not name.startswith("_")}


def names():
    """Every public name, with its parameters if it can be called and its bases if it is an exception."""
    found = {}
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = parameters(value) if inspect.isfunction(value) else None
            if inspect.isclass(value):
                found |= {f"{path}.{member}": each for member, each in members(value).items()}
                if issubclass(value, Exception):
                    found |= {f"{path} is a {base.__name__}": None for base in value.__mro__[1:-2]}
    return found


def flags():
    """Every flag of every command, with its default and its choices."""
    commands = next(action for action in build_parser()._actions if action.dest == "command")
    found = {}
    for command, parser in commands.choices.items():
        for action in parser._actions:
            for flag in action.option_strings or [action.metavar]:
                found[f"{command} {flag}"] = {"default": repr(action.default), "choices": list(action.choices or [])}
    return found


if __name__ == "__main__":
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in (names() | flags()).items()]
    print("{\n" + ",\n".join(lines) + "\n}")
