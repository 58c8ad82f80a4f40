"""Results in other programs' formats. Each export is a pure function that returns bytes."""
