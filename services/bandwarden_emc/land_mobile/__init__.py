"""Land mobile radios (QCVN 44): the tests that are not a trace against a limit line."""
