"""Files for ParaView: `fields` samples a solution or a series, and `vtu` writes the bytes."""
