"""Descriptions of functions, classes and commands, and the rule for how they may change."""

import dataclasses
import inspect

import typer


def parameters(function):
    """`[name, kind]` of each, and the `repr` of its default if it has one."""
    return [
        [entry.name, entry.kind.name, *([repr(entry.default)] * (entry.default is not entry.empty))]
        for entry in inspect.signature(function).parameters.values()
    ]


def signature_faults(released, now):
    """A signature may gain optional arguments, and a required one may become optional."""
    faults, by_name = [], {name: (place, *rest) for place, (name, *rest) in enumerate(now)}
    for place, (name, kind, *default) in enumerate(released):
        if name not in by_name:
            faults.append(f"{name} is gone")
            continue
        new_place, new_kind, *new_default = by_name.pop(name)
        if new_kind != kind or ("POSITIONAL" in kind and new_place != place):
            faults.append(f"{name} has moved")
        if default and new_default != default:
            faults.append(f"the default of {name} was {default[0]}")
    for name, (_, kind, *default) in by_name.items():
        if not default and not kind.startswith("VAR_"):
            faults.append(f"{name} is new and required")
    return faults


def describe(value, instance=None):
    """`instance` shows the attributes that a class sets only when it is called."""
    if not inspect.isclass(value):
        return {"call": parameters(value)} if callable(value) else {"value": repr(value)}
    foreign = [base for base in value.__mro__ if not base.__module__.startswith("letkf_core")]
    fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
    names = {*dir(value), *(field.name for field in fields), *dir(instance)}
    names -= {name for base in foreign for name in dir(base)}
    names = sorted(name for name in names if name[0] != "_" or name in ("__len__", "__call__"))
    methods = {
        name: parameters(getattr(value, name))
        for name in names
        if inspect.isroutine(getattr(value, name, None)) and callable(getattr(value, name))
    }
    description = {
        "bases": [base.__name__ for base in foreign if base.__module__ == "builtins"],
        "attributes": [name for name in names if name not in methods],
        "methods": methods,
    }
    if not issubclass(value, BaseException) and not getattr(value, "_is_protocol", False):
        description["call"] = parameters(value)
    return description


def faults(released, now):
    found = []
    if released.get("value") not in (None, now.get("value")):
        found.append(f"its value was {released['value']}")
    if "call" in released:
        found += signature_faults(released["call"], now.get("call", []))
    for part in ("bases", "attributes", "methods"):
        found += [f"{name} is gone" for name in released.get(part, []) if name not in now[part]]
    for name, signature in released.get("methods", {}).items():
        if name in now["methods"]:
            changes = signature_faults(signature, now["methods"][name])
            found += [f"{name}: {fault}" for fault in changes]
    return found


def describe_commands(app):
    """For each command, its flags by each spelling and its arguments by their place."""
    group, commands = typer.main.get_command(app), {}
    for name, command in {"letkf": group, **group.commands}.items():
        entries = commands[name] = {}
        arguments = [entry for entry in command.params if entry.param_type_name == "argument"]
        for entry in command.params:
            is_argument = entry in arguments
            for key in [f"argument {arguments.index(entry) + 1}"] if is_argument else entry.opts:
                entries[key] = {
                    "required": entry.required,
                    "default": None if entry.required else entry.default,
                    "values": 0 if getattr(entry, "is_flag", False) else entry.nargs,
                    "repeats": entry.multiple,
                }
    return commands


def command_faults(released, now):
    found = [f"{key} is gone" for key in released if key not in now]
    for key, entry in now.items():
        old = released.get(key)
        if entry["required"] and not (old and old["required"]):
            found.append(f"{key} has become required")
        if old and not old["required"] and entry["default"] != old["default"]:
            found.append(f"the default of {key} was {old['default']}")
        if old and (entry["values"] != old["values"] or entry["repeats"] < old["repeats"]):
            found.append(f"{key} takes another number of values")
    return found
