"""Marking coursework, from a course site's download to totals and feedback: see docs/marking.md.

The modules, in the order in which a submission meets them:

- ``archive``, ``layouts``, ``matching`` and ``collect`` find whose each file is;
- ``masters`` and ``recognise`` find what it answers;
- ``merge``, ``execute``, ``images`` and ``scoring`` mark one notebook, which ``saved`` keeps;
- ``history`` compares each student with earlier runs;
- ``reports`` and ``sheet`` put to the teacher what is left to decide;
- ``tables``, ``gradebooks`` and ``pages`` give the results.
"""
