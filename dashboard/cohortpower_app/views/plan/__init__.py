"""One study: its sample, design effects, power and decision."""
