"""Tables in; studies, workbooks and reports out; saved work."""
