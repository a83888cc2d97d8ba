"""The slips that people make in typing or pasting a statement, and the statement as it should be.

A rule looks at one `Line`, and returns the first `Slip` of its kind or None. `advice` mends slip after slip
until none is left. A *fault* is a slip that keeps a statement from being read, so faults are sought only in
statements that failed. A *doubt* can be read, though hardly as it was meant, and gets a warning.

Patterns are strings, which are compiled only when a rule comes to need them.
"""
