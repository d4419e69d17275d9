"""Model declarations and all that follows from one."""
