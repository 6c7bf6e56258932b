"""What a release gives away: the guard, and the audit."""
