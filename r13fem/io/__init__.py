"""Files in and out: `tables`, saved solutions in `store`, `paraview` and `pictures`."""
