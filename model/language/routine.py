"""A routine: kernels, with the loops and the calls between them. It too is written once.

Its variables are `Fixed` inputs, so kernels take them as they are. `interpret.py` defines what each
statement means, and the processor's program and the C++ are made from the same statements.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields, is_dataclass, replace
from typing import Any, NamedTuple, ParamSpec, TypeVar

from . import naming
from .fixed import FLAG, Fixed, Format, Operand
from .graph import Node, Op, in_order
from .tracing import Formats, Kernel, Record

Tree = TypeVar("Tree")
"""A `Fixed`, None, or a list, dictionary or record of trees."""
Arguments = ParamSpec("Arguments")


class Task(NamedTuple):
    """Work on a frame's samples, or a result, which each back end does in its own way."""

    name: str
    arguments: Formats
    results: Formats


class Run(NamedTuple):
    kernel: Kernel
    """Its inputs and outputs have the names of variables. It reads all before it writes any."""


class Call(NamedTuple):
    task: Task
    arguments: dict[str, Node]
    """Each is a variable or a constant, as is every flag below."""
    results: dict[str, str]
    """The variable for each."""


class When(NamedTuple):
    flag: Node
    body: list["Statement"]


class Loop(NamedTuple):
    body: list["Statement"]
    most_turns: int


class Leave(NamedTuple):
    """The innermost loop."""

    flag: Node


Statement = Run | Call | When | Loop | Leave


class Routine(NamedTuple):
    name: str
    inputs: Formats
    formats: Formats
    """Of every variable."""
    assigned: frozenset[str]
    """The variables that more than one statement may write."""
    body: list[Statement]

    @property
    def kernels(self) -> list[Kernel]:
        return [each.kernel for each in statements_in(self.body) if isinstance(each, Run)]


def statements_in(body: list[Statement]) -> Iterator[Statement]:
    for statement in body:
        yield statement
        if isinstance(statement, When | Loop):
            yield from statements_in(statement.body)


class Builder:
    """Gathers a routine's statements."""

    def __init__(self, name: str, inputs: Formats) -> None:
        self._name, self._inputs = name, inputs
        self._formats, self._assigned = dict(inputs), set[str]()
        self._names = Counter(list(inputs))
        self._body: list[Statement] = []
        self.inputs = Record({key: form.input(key) for key, form in inputs.items()})

    def variables(self, name: str, like: Tree) -> Tree:
        """With the formats of `like`. They have no value until they are assigned."""

        def declared(key: str, value: Fixed) -> Fixed:
            variable = self._variable(key, value.format)
            self._assigned.add(variable.node.param)
            return variable

        return _mapped(declared, self._unique(name), like)

    def run(
        self, kernel: Callable[Arguments, Tree], *args: Arguments.args, **named: Arguments.kwargs
    ) -> Tree:
        """What the kernel gives here, in new variables."""
        with naming.recording() as labels:
            values = kernel(*args, **named)
        return self.stored(kernel.__name__, values, labels)

    def stored(self, name: str, values: Tree, labels: naming.Labels = ()) -> Tree:
        """The values as they are here, in new variables."""
        outputs: dict[str, Fixed] = {}

        def stored(key: str, value: Fixed) -> Fixed:
            node = value.node
            if node.is_constant or (node.op is Op.INPUT and node.param not in self._assigned):
                return value
            variable = self._variable(key, value.format)
            outputs[variable.node.param] = value
            return variable

        variables = _mapped(stored, self._unique(name), values)
        self._append(name, outputs, labels)
        return variables

    def assign(self, variables: Tree, values: Tree) -> None:
        outputs = {}
        for (_, variable), (_, value) in zip(_leaves(variables), _leaves(values), strict=True):
            if not variable.node.is_constant:
                assert variable.node.param in self._assigned
                outputs[variable.node.param] = _within(variable.format, value)
        self._append("assign", outputs)

    def call(self, task: Task, arguments: Mapping[str, Operand]) -> Record:
        given = {k: _within(form, Fixed.of(arguments[k])) for k, form in task.arguments.items()}
        nodes = self._operands(task.name, given)
        stem = self._unique(task.name)
        results = {k: self._variable(f"{stem}_{k}", form) for k, form in task.results.items()}
        names = {k: v.node.param for k, v in results.items() if not v.node.is_constant}
        self._body.append(Call(task, nodes, names))
        return Record(results)

    @contextmanager
    def when(self, flag: Fixed) -> Iterator[None]:
        if flag.node.equals(1):
            yield
            return
        statement = When(self._flag(flag), [])
        with self._inside(statement):
            yield

    @contextmanager
    def loop(self, most_turns: int) -> Iterator[None]:
        with self._inside(Loop([], most_turns)):
            yield

    def leave_if(self, flag: Fixed) -> None:
        self._body.append(Leave(self._flag(flag)))

    def finished(self) -> Routine:
        """Without what nothing needs."""
        needed: set[str] = set()
        while True:
            body = _pruned(self._body, needed)
            read = {name for each in statements_in(body) for name in _read_by(each)}
            if read == needed:
                break
            needed = read
        formats = {name: form for name, form in self._formats.items() if name in needed}
        inputs = {name: form for name, form in self._inputs.items() if name in needed}
        return Routine(self._name, inputs, formats, frozenset(self._assigned & needed), body)

    @contextmanager
    def _inside(self, statement: When | Loop) -> Iterator[None]:
        self._body.append(statement)
        outer, self._body = self._body, statement.body
        yield
        self._body = outer

    def _flag(self, flag: Fixed) -> Node:
        return self._operands("test", {"holds": _within(FLAG, flag)})["holds"]

    def _operands(self, name: str, values: dict[str, Fixed]) -> dict[str, Node]:
        computed = {k: v for k, v in values.items() if v.node.op is not Op.INPUT}
        return {k: v.node for k, v in (values | self.stored(name, computed)).items()}

    def _append(self, name: str, outputs: dict[str, Fixed], labels: naming.Labels = ()) -> None:
        nodes = in_order(value.node for value in outputs.values())
        read = (node for node in nodes if node.op is Op.INPUT)
        offered = {n.param: Fixed(n, self._formats[n.param].fraction_bits) for n in read}
        self._body.append(Run(Kernel.of(name, outputs, offered, labels)))

    def _variable(self, name: str, form: Format) -> Fixed:
        name = self._unique(name) if name in self._formats else name
        self._formats[name] = form
        return form.input(name)

    def _unique(self, name: str) -> str:
        self._names[name] += 1
        return name if self._names[name] == 1 else self._unique(f"{name}{self._names[name]}")


def _within(form: Format, value: Fixed) -> Fixed:
    assert value.fraction_bits <= form.fraction_bits, "this would round"
    value = value.extended(form.fraction_bits)
    assert form.holds(value.format), f"{value.format} is beyond {form}"
    return value


def _mapped(function: Callable[[str, Fixed], Fixed], name: str, tree: Any) -> Any:
    def part(key: object, value: object) -> Any:
        return _mapped(function, f"{name}_{key}", value)

    if isinstance(tree, Fixed):
        return function(name, tree)
    if isinstance(tree, dict):
        return type(tree)({key: part(key, value) for key, value in tree.items()})
    if isinstance(tree, tuple) and hasattr(tree, "_fields"):
        return type(tree)(*map(part, tree._fields, tree))
    if isinstance(tree, list | tuple):
        return type(tree)(part(*entry) for entry in enumerate(tree))
    if is_dataclass(tree) and not isinstance(tree, type):
        return replace(tree, **{f.name: part(f.name, getattr(tree, f.name)) for f in fields(tree)})
    return tree


def _leaves(tree: object) -> list[tuple[str, Fixed]]:
    return [(key, leaf) for key, leaf in naming.flattened("", tree) if isinstance(leaf, Fixed)]


def _pruned(body: list[Statement], needed: set[str]) -> list[Statement]:
    kept: list[Statement] = []
    for statement in body:
        match statement:
            case Run(kernel):
                kept += [Run(kernel.only(needed))] if needed & kernel.outputs.keys() else []
            case Call(results=results):
                kept.append(
                    statement._replace(results={k: v for k, v in results.items() if v in needed})
                )
            case When(flag=flag) if flag.equals(0):
                pass
            case When(body=inner) | Loop(body=inner):
                kept.append(statement._replace(body=_pruned(inner, needed)))
            case _:
                kept.append(statement)
    return kept


def _read_by(statement: Statement) -> list[str]:
    match statement:
        case Run(kernel):
            return list(kernel.inputs)
        case Call(arguments=arguments):
            nodes = list(arguments.values())
        case When(flag=flag) | Leave(flag):
            nodes = [flag]
        case _:
            nodes = []
    return [node.param for node in nodes if node.op is Op.INPUT]
