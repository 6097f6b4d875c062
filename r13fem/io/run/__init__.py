"""Running a case: `start` claims a `folder`, and solves once or by `stepping` or `sweeping`.

Those share a `state`, and write the `measures` through `outputs`, `recorder` and `summary`.
"""
