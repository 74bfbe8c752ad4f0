"""``pensionlab reproduce``: write the papers' tables, figures and scorecard."""

import argparse
import sys
from pathlib import Path
from typing import Any


def add_parser(commands: Any) -> None:
    summary = "write every table (CSV), every figure (PNG) and scorecard.csv"
    parser = commands.add_parser("reproduce", help=summary, description=summary)
    parser.add_argument(
        "paper",
        nargs="?",
        metavar="PAPER",
        help="chen2022, jang2018, thompson2012 or luo2023 (default: all four)",
    )
    parser.add_argument("--out", required=True, type=Path, metavar="DIR", help="output folder")
    parser.add_argument(
        "--excel",
        action="store_true",
        help="start each CSV with a byte-order mark, without which Excel garbles Greek letters",
    )
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    # Imported here, so that --help and the other command start at once.
    import matplotlib as mpl
    import pandas as pd

    from pensionlab.notebook._figures import STYLE
    from pensionlab.papers._registry import PAPERS, load

    names = PAPERS if arguments.paper is None else (arguments.paper,)
    papers = {name: load(name) for name in names}
    # Not the default: the csv module would read the mark as part of the first column's name.
    encoding = "utf-8-sig" if arguments.excel else "utf-8"
    cards = []
    for position, (name, paper) in enumerate(papers.items(), start=1):
        folder = arguments.out / name
        folder.mkdir(parents=True, exist_ok=True)
        stage = f"[{position}/{len(papers)}] {name}:"
        print(stage, "tables", file=sys.stderr)
        for stem, table in paper.tables().items():
            table.to_csv(folder / f"{stem}.csv", index=any(table.index.names), encoding=encoding)
        with mpl.rc_context(STYLE):
            for stem, draw in paper.figures().items():
                print(stage, stem, file=sys.stderr)
                draw().savefig(folder / f"{stem}.png")
        print(stage, "scorecard", file=sys.stderr)
        cards.append(paper.scorecard())
    card = pd.concat(cards, ignore_index=True)
    card.to_csv(arguments.out / "scorecard.csv", index=False, encoding=encoding)
    print(pd.crosstab(card["paper"], card["verdict"]).to_string())
    print(f"Written to {arguments.out}")
    if not arguments.excel:
        print("To open the CSV files in Excel, write them with --excel.", file=sys.stderr)
