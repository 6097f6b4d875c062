class Size:
    @staticmethod
    def of(*a):
        return None


def choose_method(size, solver, comm, check):
    return "direct" if solver == "auto" else solver
