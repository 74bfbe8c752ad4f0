"""Coursework, cut from the exercises in the book's sources. It needs no built book."""

from booktools.chapters import ROOT

COURSEWORK = ROOT / "coursework"
WRITE_HERE = "*Your answer.*"
REASON_HERE = "*Your reasoning, if the exercise asks for any.*"
CODE_HERE = "# Your code."
