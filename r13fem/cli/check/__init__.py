"""`r13fem check`: finding a case's mistakes without solving it.

`start` sets the case up, `groups` lists the condition on each boundary of the mesh, and `preview`
gives the warnings and refusals that a run would give.
"""
