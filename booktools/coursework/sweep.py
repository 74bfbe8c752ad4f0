"""Try exercises over their ranges: ``python -m booktools.coursework.sweep [FILES]``.

Each is solved on the printed draw, on both ends of each range, on every corner of the ranges (the
first 128, if there are more), and on random draws.
"""

import argparse
import itertools
import math
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from booktools import chapters
from booktools.exercises import Exercise, read_exercises
from booktools.teaching.setting.catalogue import read_text
from booktools.teaching.setting.solving import IllPosed, draws, shared_answers, solve

_MOST_CORNERS = 128


def sweep(exercise: Exercise, count: int) -> tuple[str, list[str]]:
    """Return a line on the answers that an exercise gives, and its faults."""
    given, inputs = dict(exercise.printed), exercise.inputs
    try:
        printed = solve(exercise, given)
        start = time.process_time()
        again = solve(exercise, given)
        seconds = time.process_time() - start
        ends = {
            one.name: [solve(exercise, {**given, one.name: one.values[end]}) for end in (0, -1)]
            for one in inputs
        }
        limits = itertools.product(*((one.values[0], one.values[-1]) for one in inputs))
        corners = [
            dict(zip(given, corner, strict=True))
            for corner in itertools.islice(limits, _MOST_CORNERS if inputs[1:] else 0)
        ]
        chosen = itertools.islice(draws(exercise, "sweep"), count if inputs else 0)
        others = [solve(exercise, draw) for draw in (*corners, *chosen)]
    except IllPosed as error:
        return exercise.label, [str(error)]
    faults = [
        f"{name} changes between two runs"
        for name, value in printed.answers.items()
        if not math.isclose(value, again.answers[name], rel_tol=exercise.tolerances[name] / 100)
    ]
    faults += [
        f"no answer depends on {name}"
        for name, (first, last) in ends.items()
        if printed.answers and first.answers == last.answers == printed.answers
    ]
    near = [name for solved in others for name in shared_answers(exercise, solved, printed)]
    faults += [
        f"{name} is near the printed answer on {near.count(name)} of {len(others)} draws"
        for name in printed.answers
        if near.count(name) > max(2, len(others) / 2)
    ]
    every = [printed, *others, *itertools.chain(*ends.values())]
    spans = [
        f"{name} {min(one.answers[name] for one in every):.4g}"
        f" to {max(one.answers[name] for one in every):.4g}"
        for name in printed.answers
    ]
    ways = math.prod(len(one.values) for one in inputs)
    tried = f"{len(every)} draws of {ways:,}" if inputs else "fixed"
    return "; ".join([f"{exercise.label}: {tried}, {seconds:.2f} s each", *spans]), faults


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="MyST files (default: the whole book)")
    parser.add_argument("--draws", type=int, default=12, help="random draws of each exercise")
    parser.add_argument("--jobs", type=int, default=1, help="exercises to try at once")
    given = parser.parse_args()
    try:
        found = [
            exercise
            for path in given.files or chapters.pages()
            for exercise in read_exercises(read_text(path), path)
            if exercise.hints
        ]
        pool = ProcessPoolExecutor(given.jobs)
    except (OSError, ValueError) as error:
        parser.exit(2, f"{error}\n")
    failed = 0
    with pool:
        for line, faults in pool.map(sweep, found, itertools.repeat(given.draws)):
            print(line, *(f"  FAULT: {fault}" for fault in faults), sep="\n", flush=True)
            failed += bool(faults)
    print(f"{len(found)} exercises, {failed} with faults")
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()
