"""Prints a routine as C++: a function for each kernel, and one that calls them and the tasks."""

from collections.abc import Iterator
from itertools import count

from gaussfit.model.language.graph import Node
from gaussfit.model.language.routine import Call, Leave, Loop, Routine, Run, Statement, Task, When
from gaussfit.model.language.tracing import Kernel

from .printer import Printer, block, struct, type_of


def job_type(task: Task) -> str:
    return f"{task.name.capitalize()}Job"


def results_type(task: Task) -> str:
    return f"{task.name.capitalize()}Results"


def task_records(task: Task) -> Iterator[str]:
    yield struct(job_type(task), task.arguments)
    if task.results:
        yield struct(results_type(task), task.results)


class _StatePrinter(Printer):
    def body(self) -> Iterator[str]:
        """Reads all of the state before it changes any."""
        yield from self._statements(self._nodes)
        outputs = self._kernel.outputs
        for name, value in outputs.items():
            yield f"const {type_of(value.format)} new_{name} = {self._of(value.node).text};"
        yield from (f"state.{name} = new_{name};" for name in outputs)


def routine_functions(routine: Routine, given: str) -> list[str]:
    """The last takes a record of type `given`, and an object with a method for each task."""
    parts, numbers = [struct("State", routine.formats, starts_low=True)], count(1)

    def function_of(kernel: Kernel) -> str:
        name = f"{kernel.name.strip('_')}_{next(numbers)}"
        inputs = {key: f"state.{key}" for key in kernel.inputs}
        lines = _StatePrinter(kernel, inputs, taken={"state"}).body()
        parts.append(block(f"inline void {name}(State& state)", lines))
        return name

    def lines_of(body: list[Statement]) -> Iterator[str]:
        for statement in body:
            match statement:
                case Run(kernel):
                    yield f"{function_of(kernel)}(state);"
                case Call():
                    yield from block("", _call(statement)).lstrip().splitlines()
                case When(flag, inner):
                    yield from block(f"if ({_value(flag)} != 0)", lines_of(inner)).splitlines()
                case Loop(inner, most_turns):
                    head = f"for (int turn = 0; turn < {most_turns}; ++turn)"
                    lines = ["GAUSSFIT_HLS(PIPELINE off)", *lines_of(inner)]
                    yield from block(head, lines).splitlines()
                case Leave(flag):
                    yield f"if ({_value(flag)} != 0) break;"

    lines = ["State state;", *(f"state.{name} = given.{name};" for name in routine.inputs)]
    lines += lines_of(routine.body)
    head = f"template <class Tasks>\nvoid run(const {given}& given, Tasks& tasks)"
    name = routine.name
    return [f"namespace {name} {{", *parts, block(head, lines), f"}}  // namespace {name}"]


def _call(call: Call) -> Iterator[str]:
    task = call.task
    yield f"{job_type(task)} job;"
    yield from (f"job.{name} = {_value(node)};" for name, node in call.arguments.items())
    yield f"const {results_type(task)} found = " * bool(call.results) + f"tasks.{task.name}(job);"
    yield from (f"state.{variable} = found.{name};" for name, variable in call.results.items())


def _value(node: Node) -> str:
    return str(node.low) if node.is_constant else f"state.{node.param}"
