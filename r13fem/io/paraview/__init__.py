"""Files for ParaView: `writers` samples a solution or a series, and `vtu` writes the bytes."""
