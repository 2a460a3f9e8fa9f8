"""The report: sentences, tables and charts made from the numbers of `criteria`, as `base.findings.Section`."""
