"""The parts of the Start, Power and Sample pages."""
