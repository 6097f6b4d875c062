"""Pictures of solutions and tables. Matplotlib loads on rank 0 only, when one is drawn."""

from r13fem.io.pictures.plots import plot, plot_table

__all__ = ["plot", "plot_table"]
