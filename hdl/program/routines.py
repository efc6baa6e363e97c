"""A routine's statements as a program's steps."""

from collections.abc import Callable

from gaussfit.model.language.graph import Node
from gaussfit.model.language.routine import Call, Leave, Loop, Routine, Run, Statement, When

from .compiler import Compiler, Values
from .operations import Value, literal


def result_input(task: str, name: str) -> str:
    """Where the program reads a task's result."""
    return f"{task}_{name}"


def compile_routine(compiler: Compiler, routine: Routine) -> None:
    """It starts by reading its inputs, each under its own name."""
    values = {name: compiler.read(name, form) for name, form in routine.inputs.items()}
    variables = {name: Value(name) for name in sorted(routine.assigned)}
    values |= variables

    def value_of(node: Node) -> Value:
        return literal(node.low) if node.is_constant else values[node.param]

    def store(outputs: Values) -> None:
        for name, value in outputs.items():
            if name not in variables:
                values[name] = compiler.copy(value, name) if value in variables.values() else value
        compiler.assign({name: variables[name] for name in outputs if name in variables}, outputs)

    def emit(body: list[Statement], leave_if: Callable[[Value], None] | None = None) -> None:
        for statement in body:
            match statement:
                case Run(kernel):
                    store(compiler.run(kernel, values))
                case Call(task, arguments, results):
                    compiler.title(task.name)
                    given = {name: value_of(node) for name, node in arguments.items()}
                    compiler.call_with(task.name, task.arguments, given)
                    for name, variable in results.items():
                        port = result_input(task.name, name)
                        values[variable] = compiler.read(port, task.results[name], variable)
                case When(flag, inner):
                    with compiler.when(value_of(flag)):
                        emit(inner, leave_if)
                case Loop(inner, most_turns):
                    with compiler.loop(most_turns) as leave:
                        emit(inner, leave)
                case Leave(flag):
                    assert leave_if is not None
                    leave_if(value_of(flag))

    emit(routine.body)
