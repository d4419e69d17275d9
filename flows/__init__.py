"""The ways a run starts: Prefect flows, schedules and the command line."""
