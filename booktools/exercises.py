"""Reading the exercises of a MyST file, which is a page of the book or a teacher's own."""

import difflib
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml
from markdown_it import MarkdownIt

from booktools.exercise_inputs import PLACEHOLDER, Draw, Input, fill_text, read_inputs

DEFAULT_TOLERANCE = 0.001
_DIRECTIVE = re.compile(r"\{(code-cell|exercise|solution|solution-start|solution-end)\}\s*(.*)")
_OPTIONS = re.compile(r"\A(?:--- *\n(.*?)\n--- *\n|((?::[\w-]+:[^\n]*\n)+))", re.DOTALL)
_SETTINGS = ("inputs", "answers", "tolerance")
_LABEL = re.compile(r"[A-Za-z][A-Za-z0-9_-]{0,39}")


class BadOptions(ValueError):
    """A directive's options are not valid YAML."""


@dataclass(frozen=True)
class Block:
    """A directive, or the prose between two, with the lines of the file that it takes up."""

    kind: str
    text: str
    lines: range
    argument: str = ""
    options: dict[str, Any] = field(default_factory=dict)


@dataclass
class Exercise:
    """An exercise, with placeholders in its wording. ``setup`` is its file's first code cell."""

    label: str
    title: str
    question: Block
    setup: str
    solution: list[Block] = field(default_factory=list)
    inputs: tuple[Input, ...] = ()
    hints: dict[str, str] = field(default_factory=dict)
    tolerances: dict[str, float] = field(default_factory=dict)

    @property
    def printed(self) -> Draw:
        """The draw that the page shows."""
        return {one.name: one.printed for one in self.inputs}


def read_exercises(text: str, source: Path | str) -> list[Exercise]:
    """Return a file's exercises, or raise an error that names the line at fault."""
    return exercises_in(blocks(text, source), source)


def exercises_in(parsed: Iterable[Block], source: Path | str) -> list[Exercise]:
    found: dict[str, Exercise] = {}
    setup, solving = "", None
    for block in parsed:
        try:
            if block.kind == "exercise":
                exercise = _new_exercise(block, setup)
                if solving or found.setdefault(exercise.label, exercise) is not exercise:
                    raise ValueError("an exercise needs a label of its own, outside any solution")
            elif block.kind in ("solution", "solution-start"):
                if block.argument not in found:
                    raise ValueError(f"the solution of {block.argument} must follow its question")
                found[block.argument].solution.append(block)
                solving = found[block.argument] if block.kind == "solution-start" else None
            elif block.kind == "solution-end":
                solving = None
            elif solving:
                _add_to_solution(solving, block)
            elif {"answers", "inputs"} & {*block.options}:
                raise ValueError("a cell with answers or inputs must be in a solution")
            elif block.kind == "code-cell" and not (setup or found):
                setup = block.text
        except (ValueError, SyntaxError) as error:
            raise ValueError(f"{source}, line {block.lines.start + 1}: {error}") from None
    if solving:
        raise ValueError(f"{source}: the solution of {solving.label} has no solution-end")
    for exercise in found.values():
        try:
            _check_wording(exercise)
        except ValueError as error:
            raise ValueError(f"{source}, {exercise.label}: {error}") from None
    return list(found.values())


def as_printed(text: str, source: Path | str) -> str:
    """Return a page with the book's draw in its exercises, and their ranges under the solutions."""
    lines = text.split("\n")
    for exercise in read_exercises(text, source):
        for block in (exercise.question, *exercise.solution):
            for line in block.lines if block.kind != "code-cell" else ():
                lines[line] = fill_text(lines[line], exercise.printed)
        if ranges := "; ".join(f"`{one.name}` {one.described}" for one in exercise.inputs):
            lines[exercise.solution[-1].lines[-1]] += f"\n\n*An assignment draws {ranges}.*\n"
    return "\n".join(lines)


def blocks(text: str, source: Path | str) -> Iterator[Block]:
    """Yield a file's code cells, exercises and solution marks, and the prose between them."""
    lines, done = text.split("\n"), 0
    for token in MarkdownIt("zero").enable("fence").parse(text):
        if token.map and (match := _DIRECTIVE.fullmatch(token.info.strip())):
            start, end = token.map
            if prose := "\n".join(lines[done:start]).strip():
                yield Block("prose", prose, range(done, start))
            try:
                options, body = _split_options(token.content)
            except yaml.YAMLError as error:
                raise BadOptions(f"{source}, line {start + 1}: bad options: {error}") from None
            yield Block(match[1], body.strip("\n"), range(start, end), match[2], options)
            done = end
    if prose := "\n".join(lines[done:]).strip():
        yield Block("prose", prose, range(done, len(lines)))


def _split_options(content: str) -> tuple[dict[str, Any], str]:
    if not (match := _OPTIONS.match(content)):
        return {}, content
    options = yaml.safe_load(match[1] or re.sub(r"(?m)^:", "", match[2] or ""))
    if not isinstance(options, dict):
        raise yaml.YAMLError(f"expected names and values, got {options!r}")
    return options, content[match.end() :]


def _new_exercise(block: Block, setup: str) -> Exercise:
    label = block.options.get("label")
    if not (isinstance(label, str) and _LABEL.fullmatch(label)):
        raise ValueError(
            f"an exercise's :label: must be up to 40 letters, digits and hyphens, got {label!r}"
        )
    if len(re.findall(r"(?m)^ {0,3}```", block.text)) % 2:
        raise ValueError("code inside a question ends it early: fence the exercise with ````")
    return Exercise(label, block.argument, block, setup)


def _add_to_solution(exercise: Exercise, block: Block) -> None:
    for option in block.options.keys() - _SETTINGS:
        if near := difflib.get_close_matches(str(option).lower(), _SETTINGS, cutoff=0.8):
            raise ValueError(f"there is no option {option}: did you mean {near[0]}?")
    if "inputs" in block.options:
        if any(earlier.kind == "code-cell" for earlier in exercise.solution):
            raise ValueError("inputs must be on the solution's first code cell")
        exercise.inputs = read_inputs(block.options["inputs"], block.text)
    answers = block.options.get("answers", {})
    if not isinstance(answers, dict) or not all(
        isinstance(name, str) and name.isidentifier() and isinstance(hint, str)
        for name, hint in answers.items()
    ):
        raise ValueError(f"answers must map each variable to its hint, got {answers!r}")
    # YAML reads 1e-4 as text.
    tolerance = float(str(block.options.get("tolerance", DEFAULT_TOLERANCE)))
    exercise.hints |= answers
    exercise.tolerances |= dict.fromkeys(answers, tolerance)
    exercise.solution.append(block)


def _check_wording(exercise: Exercise) -> None:
    question = exercise.question.text
    if "{eval}" in question:
        raise ValueError("a question states its inputs, so it must not use {eval}")
    if unstated := {*exercise.printed} - {match[1] for match in PLACEHOLDER.finditer(question)}:
        raise ValueError(f"the question must state each input, but lacks [[{min(unstated)}]]")
    if unasked := [name for name in exercise.hints if not re.search(rf"\b{name}\b", question)]:
        raise ValueError(f"the question must name each answer, but lacks {unasked[0]}")
    for block in (exercise.question, *exercise.solution):
        if block.kind != "code-cell":
            fill_text(block.text, exercise.printed)
