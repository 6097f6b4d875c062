"""Running a case: `start` claims a `folder`, and solves once, `in_time`, or by `sweeping`.

`identity` checks a folder to resume. The runners share a `context`, and write
the `measures` through `outputs`, `recorder` and `summary`.
"""
