"""Feed damaged input to each of qckit's own parsers. It needs Linux and `pip install atheris`.

python -m tools.fuzz FOLDER [--seconds 600] [--only limit mzml]

A finding is any exception but a refusal, a hang, runaway memory, or a broken promise that targets.py states.
FOLDER/summary.txt counts them, and FOLDER/TARGET/findings/ has the input and the traceback of each.
Stop it at any time; the same command carries on. To try a finding again:

python -m tools.fuzz.attempt TARGET FILE...
"""
