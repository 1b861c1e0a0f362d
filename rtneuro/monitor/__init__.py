"""The operator's window.

It runs in a process of its own, so that neither slow drawing nor a crash of Qt can reach the
recording. `remote` starts that process and answers its questions from a `sources` object.
"""
