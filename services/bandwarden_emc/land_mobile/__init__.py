"""Land mobile radios (QCVN 44). `method` tells the whole story.

The order of the work: planning, validity, readings, then the tests (transmitter, receiver, spurious), and criteria.
"""
