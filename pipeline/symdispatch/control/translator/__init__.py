"""Step programs: a typed subset of Python, and its translation to C and Structured Text.

A step program is a module with `ENTRIES`, a tuple of functions, and a line in
`extension.PROGRAMS`. It runs as it stands where there is no compiler. setup.py translates it into
the extension, and the exporters into firmware, so this package and the programs need NumPy at most.
Whatever is outside the subset raises `SubsetError` with its line.

Data
    Scalars are `float`, `int` (16 bits on an AVR) and `bool`. An array is a list of one of these
    or of `subset.Int16`, with the name of its length: `Annotated[list[float], "units"]`. Lengths
    get their values when a program is run or exported. A record is a class with annotated scalars
    and arrays. All arrays live in records, so that nothing is allocated. A program has as many
    records as it likes: tables, state and working memory. A constant is a module's number;
    `subset.EPSILON` and `subset.LARGEST` follow the precision of the target.

Functions
    They have annotated parameters, return a scalar or None, and do not recurse. Records and arrays
    are passed by reference. A local is a scalar with the type of its first value, so write `0.0`
    for a float. An entry takes its records first and returns an `int`. Generated equations are
    called between entries, and their outputs are passed to the next entry as an array.

Statements
    `=`, `+=` and the like, `a, b = x, y`, `if`, `return`, a call, `break`, and `for` over a `range`
    whose step is a constant. There is no `while`, so every loop is bounded, and no `continue`.
    The body changes neither the counter nor the bounds, and the counter dies with its loop.

Expressions
    `+ - * /` on floats; `+ - * // %` on ints, the last two only where neither is negative;
    comparisons; `and`, `or` and `not` on bools; `min`, `max` and `abs`; `float(i)` and `int(x)`.
    `smaller` and `larger` of `base.arrays` are a `min` and a `max` that Python may give arrays.
    Types never mix, except that a whole literal may stand for a float. `x if c else y` must be
    the whole of what is assigned or returned.

What PLCs add
    - Both sides of `and` and `or` are evaluated, so the left cannot guard an index or a division
      on the right. Never divide by zero: Python raises, and a PLC may stop.
    - A call that changes an argument stands alone: as a statement, a condition, or the value
      of a variable, a field or a `return`.
    - Some PLCs copy references in and out. So no call gets the same array twice, directly or in
      its record, if it changes that array; and a large table is best kept in a record of its own.
"""
