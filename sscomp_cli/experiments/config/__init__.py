"""From YAML to a checked experiment, and the trials that it consists of."""
