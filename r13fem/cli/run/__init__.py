"""Running a case: `start` claims a `folder`, and solves once, `in_time`, or by `sweeping`.

Those share a `state`, and write the `measures` through `outputs`, `recorder` and `summary`.
"""
