"""Running the trials: pools, the runner, and the tasks that workers do."""
