"""PDF documents, made from result models alone: the test report, the survey protocol and the interference report."""
